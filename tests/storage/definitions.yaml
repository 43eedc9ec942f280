- name: Author
  external_id_field: code
  schema:
    type: object
    required: [code]
    properties:
      code: { type: string }
      email: { type: string, x-unique: true }
- slug: book
  name: Book
  attributes:
    - { name: title, type: string, required: true, sortable: true }
    - { name: shelf, type: string, sorted_by: [title] }
    - { name: number, type: sequence, prefix: B- }
    - { name: price, type: currency }
    - { name: printed, type: datetime }
    - { name: note, type: string }
    - { name: author, type: relation, relation_type: has_one, allowedSchemas: [Author], reverse_attributes: { Author: books } }
