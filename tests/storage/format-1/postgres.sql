SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE FUNCTION public.records_with_words(wanted tsquery, most bigint) RETURNS TABLE(found bigint)
    LANGUAGE plpgsql STABLE
    SET enable_bitmapscan TO 'on'
    AS $$ BEGIN
        RETURN QUERY SELECT key FROM records
        WHERE words <> '' AND array_to_tsvector(string_to_array(words, ' ')) @@ wanted LIMIT most;
    END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.activities (
    org bigint NOT NULL,
    key bigint NOT NULL,
    arrival bigint NOT NULL,
    at bigint NOT NULL,
    operations bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL COLLATE pg_catalog."C",
    types text NOT NULL COLLATE pg_catalog."C",
    caller text NOT NULL COLLATE pg_catalog."C",
    "position" bigint,
    title text COLLATE pg_catalog."C",
    message text COLLATE pg_catalog."C",
    payload text COLLATE pg_catalog."C",
    group_id text COLLATE pg_catalog."C",
    record bigint,
    record_id text COLLATE pg_catalog."C"
);
CREATE SEQUENCE public.activities_arrival_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.activities_arrival_seq OWNED BY public.activities.arrival;
CREATE TABLE public.answers (
    org bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL,
    request text NOT NULL COLLATE pg_catalog."C",
    body text COLLATE pg_catalog."C"
);
CREATE TABLE public.counters (
    org bigint NOT NULL,
    field integer NOT NULL,
    last bigint NOT NULL
);
CREATE TABLE public.definitions (
    org bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    since integer NOT NULL,
    source text NOT NULL COLLATE pg_catalog."C",
    until integer
);
CREATE TABLE public.deliveries (
    org bigint NOT NULL,
    webhook text NOT NULL COLLATE pg_catalog."C",
    "position" bigint NOT NULL,
    ordinal bigint NOT NULL,
    at bigint NOT NULL,
    attempts integer NOT NULL,
    delivered boolean NOT NULL,
    event text NOT NULL COLLATE pg_catalog."C",
    status integer,
    error text COLLATE pg_catalog."C"
);
CREATE TABLE public.former_links (
    org bigint NOT NULL,
    source bigint NOT NULL,
    field integer NOT NULL,
    target bigint NOT NULL,
    until_activity bigint NOT NULL,
    until_at bigint NOT NULL,
    at bigint NOT NULL,
    activity bigint NOT NULL,
    "position" integer NOT NULL
);
CREATE TABLE public.jobs (
    org bigint NOT NULL,
    key bigint NOT NULL,
    run_at bigint NOT NULL,
    created_at bigint NOT NULL,
    attempts integer NOT NULL,
    kind smallint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    payload text NOT NULL COLLATE pg_catalog."C",
    finished_at bigint,
    lane text COLLATE pg_catalog."C",
    progress text COLLATE pg_catalog."C",
    result text COLLATE pg_catalog."C"
);
CREATE TABLE public.links (
    org bigint NOT NULL,
    source bigint NOT NULL,
    field integer NOT NULL,
    target bigint NOT NULL,
    "position" integer NOT NULL,
    at bigint NOT NULL,
    activity bigint NOT NULL
);
CREATE TABLE public.mentions (
    org bigint NOT NULL,
    record bigint NOT NULL,
    answer text NOT NULL COLLATE pg_catalog."C",
    expires_at bigint NOT NULL
);
CREATE TABLE public.orgs (
    key bigint NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    revision integer NOT NULL,
    created_at bigint NOT NULL,
    settling boolean NOT NULL,
    settings_version bigint NOT NULL,
    dropped_position bigint NOT NULL,
    history_from bigint NOT NULL
);
CREATE TABLE public.record_keys (
    org bigint NOT NULL,
    index_id integer NOT NULL,
    value text NOT NULL COLLATE pg_catalog."C",
    tie bigint NOT NULL,
    record bigint NOT NULL
);
CREATE TABLE public.record_versions (
    org bigint NOT NULL,
    activity bigint NOT NULL,
    ordinal bigint NOT NULL,
    record bigint NOT NULL,
    at bigint NOT NULL,
    type_id integer NOT NULL,
    version integer NOT NULL,
    revision integer NOT NULL,
    kind smallint NOT NULL,
    record_id text NOT NULL COLLATE pg_catalog."C",
    before_at bigint,
    before_deleted_at bigint,
    before_revision integer,
    document text COLLATE pg_catalog."C",
    before_facts jsonb,
    before_document text COLLATE pg_catalog."C"
);
CREATE TABLE public.records (
    org bigint NOT NULL,
    key bigint NOT NULL,
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL,
    activity bigint NOT NULL,
    type_id integer NOT NULL,
    version integer NOT NULL,
    revision integer NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    facts jsonb NOT NULL,
    document text NOT NULL COLLATE pg_catalog."C",
    words text NOT NULL COLLATE pg_catalog."C",
    deleted_at bigint
);
CREATE TABLE public.registries (
    org bigint NOT NULL,
    document text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.revisions (
    org bigint NOT NULL,
    revision integer NOT NULL,
    created_at bigint NOT NULL,
    author text NOT NULL COLLATE pg_catalog."C",
    changes text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.seaql_migrations (
    version character varying NOT NULL,
    applied_at bigint NOT NULL
);
CREATE TABLE public.settings (
    org bigint NOT NULL,
    kind smallint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    document text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE public.staged (
    org bigint NOT NULL,
    record bigint NOT NULL,
    version integer NOT NULL,
    revision integer NOT NULL,
    facts jsonb NOT NULL,
    document text NOT NULL COLLATE pg_catalog."C",
    keys text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY public.activities ALTER COLUMN arrival SET DEFAULT nextval('public.activities_arrival_seq'::regclass);
INSERT INTO public.activities VALUES (254604254037616594, 254604260614961106, 1, 1797848843314203, 0, '01a29824-4447-7556-ab26-e962e3b3b80a', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (254604254037616594, 254604264081905618, 2, 1797848844160626, 5, '01a29824-47c8-772a-bdb9-fd2d781cb03f', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL);
INSERT INTO public.activities VALUES (254604254037616594, 254604268945868754, 3, 1797848845348116, 0, '01a29824-4c31-71f8-a1d2-9bbbd4554ac1', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (254604254037616594, 254604273495820242, 4, 1797848846458943, 2, '01a29824-50a3-71a3-a458-28a6adc9d2d5', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL);
INSERT INTO public.answers VALUES (254604254037616594, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}');
INSERT INTO public.answers VALUES (254604254037616594, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1797935246497069, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}');
INSERT INTO public.counters VALUES (254604254037616594, 11, 2);
INSERT INTO public.definitions VALUES (254604254037616594, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (254604254037616594, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (254604254037616594, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (254604254037616594, 254604264147912658, 27, 254604264091563986, 254604273495820242, 1797848846458943, 1797848844160626, 254604264081905618, 0);
INSERT INTO public.jobs VALUES (254604254037616594, 254604269389903826, 1797848853149575, 1797848845456542, 1, 3, '01a29824-4c84-70ac-a0dd-a41f5c22e215', '["shop",[3,9223372036854775807]]', NULL, NULL, NULL, NULL);
INSERT INTO public.links VALUES (254604254037616594, 254604264147908562, 27, 254604264091563986, 0, 1797848844160626, 254604264081905618);
INSERT INTO public.links VALUES (254604254037616594, 254604264147912658, 27, 254604264091568082, 0, 1797848846458943, 254604273495820242);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264091563986, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264091568082, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264091572178, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264147908562, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264147912658, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1797935244216736);
INSERT INTO public.mentions VALUES (254604254037616594, 254604264091572178, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1797935246497069);
INSERT INTO public.orgs VALUES (254604254037616594, 'default', 2, 1797848841708413, false, 4, 0, -9223372036854775808);
INSERT INTO public.record_keys VALUES (254604254037616594, 29, 'ann@example.com', 0, 254604264091563986);
INSERT INTO public.record_keys VALUES (254604254037616594, 30, 'ann', 0, 254604264091563986);
INSERT INTO public.record_keys VALUES (254604254037616594, 30, 'bob', 0, 254604264091568082);
INSERT INTO public.record_keys VALUES (254604254037616594, 28, 'ann', 254604264091563986, 254604264091563986);
INSERT INTO public.record_keys VALUES (254604254037616594, 28, 'bob', 254604264091568082, 254604264091568082);
INSERT INTO public.record_keys VALUES (254604254037616594, 33, 'B-1', 0, 254604264147908562);
INSERT INTO public.record_keys VALUES (254604254037616594, 33, 'B-2', 0, 254604264147912658);
INSERT INTO public.record_keys VALUES (254604254037616594, 31, 'Atlas', 254604264147912658, 254604264147912658);
INSERT INTO public.record_keys VALUES (254604254037616594, 31, 'Über Dünen', 254604264147908562, 254604264147908562);
INSERT INTO public.record_keys VALUES (254604254037616594, 32, 'a', 254604264147908562, 254604264147908562);
INSERT INTO public.record_keys VALUES (254604254037616594, 32, 'a', 254604264147912658, 254604264147912658);
INSERT INTO public.record_keys VALUES (254604254037616594, 34, '1:aAtlas', 254604264147912658, 254604264147912658);
INSERT INTO public.record_keys VALUES (254604254037616594, 34, '1:aÜber Dünen', 254604264147908562, 254604264147908562);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604264081905618, 0, 254604264091563986, 1797848844160626, 1, 1, 1, 0, '01a29824-4783-74c9-aaa7-eba370941bd5', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604264081905618, 1, 254604264091568082, 1797848844160626, 1, 1, 1, 0, '01a29824-4783-74c9-aaa7-eba415eb6998', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604264081905618, 2, 254604264091572178, 1797848844160626, 1, 1, 1, 0, '01a29824-4783-74c9-aaa7-eba5bd1bef6e', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604264081905618, 3, 254604264147908562, 1797848844160626, 2, 1, 1, 0, '01a29824-47a4-75f0-988a-88387006bf8d', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i254604264091563986","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604264081905618, 4, 254604264147912658, 1797848844160626, 2, 1, 1, 0, '01a29824-47a4-75f0-988a-8839edcafef7', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i254604264091563986","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (254604254037616594, 254604273495820242, 0, 254604264147912658, 1797848846458943, 2, 2, 2, 1, '01a29824-47a4-75f0-988a-8839edcafef7', 1797848844160626, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i254604264091568082","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 254604264091563986, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i254604264091563986","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (254604254037616594, 254604273495820242, 1, 254604264091572178, 1797848846458943, 1, 2, 2, 2, '01a29824-4783-74c9-aaa7-eba5bd1bef6e', 1797848844160626, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (254604254037616594, 254604264091563986, 1797848844160626, 1797848844160626, 254604264081905618, 1, 1, 1, '01a29824-4783-74c9-aaa7-eba370941bd5', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', '06837ann 06837com 06837example', NULL);
INSERT INTO public.records VALUES (254604254037616594, 254604264091568082, 1797848844160626, 1797848844160626, 254604264081905618, 1, 1, 1, '01a29824-4783-74c9-aaa7-eba415eb6998', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', '06837bob', NULL);
INSERT INTO public.records VALUES (254604254037616594, 254604264147908562, 1797848844160626, 1797848844160626, 254604264081905618, 2, 1, 1, '01a29824-47a4-75f0-988a-88387006bf8d', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 254604264091563986, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i254604264091563986","_tags":[]}]},"number":"B-1","price":950}', '068371 06837a 06837b 06837dunen 06837signed 06837uber', NULL);
INSERT INTO public.records VALUES (254604254037616594, 254604264147912658, 1797848844160626, 1797848846458943, 254604273495820242, 2, 2, 2, '01a29824-47a4-75f0-988a-8839edcafef7', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 254604264091568082, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i254604264091568082","_tags":[]}]},"number":"B-2","price":10025}', '068372 06837a 06837atlas 06837b', NULL);
INSERT INTO public.records VALUES (254604254037616594, 254604264091572178, 1797848844160626, 1797848846458943, 254604273495820242, 1, 2, 2, '01a29824-4783-74c9-aaa7-eba5bd1bef6e', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', '06837cy', 1797848846458943);
INSERT INTO public.registries VALUES (254604254037616594, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (254604254037616594, 1, 1797848843314203, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (254604254037616594, 2, 1797848845348116, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.seaql_migrations VALUES ('m0001_tables', 1797848841);
INSERT INTO public.settings VALUES (0, 6, '', '"sb6E2WisHlGxaM15vozEo3ELnpKS_NwpTnI8yw"');
INSERT INTO public.settings VALUES (254604254037616594, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2]}');
INSERT INTO public.settings VALUES (254604254037616594, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1797848845413857},"value":"c8wiVK3fmM4icNQaALQBVXBtvsargfNrOz-HcA3tQbhnFc2n55BtsJFh2QoZiaqhbvILyA"}');
INSERT INTO public.settings VALUES (254604254037616594, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"vM_xbzUzv6Jt5t4o2PE70xxaN5Y4A1UFcnkd6zLzb7EBMAc3zk7iF4M-Akg1N2bk0GRA9KNgEb37cerHjW0E7gz2t_y7bauaUX0OvgMu","line":"01a29824-4c84-70ac-a0dd-a41f5c22e215"}}');
INSERT INTO public.settings VALUES (254604254037616594, 1, '01a29824-4c9f-7396-8dc1-24dc51209afd', '{"id":"01a29824-4c9f-7396-8dc1-24dc51209afd","name":"Form suggest","publishable":true,"roles":[],"user":"01a29824-4c9f-7396-8dc1-24dc51209afd","form":"suggest","createdAt":1797848845471710,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (254604254037616594, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a29824-4c9f-7396-8dc1-24dc51209afd"}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a29824-56db-72e3-bab2-59b8299e0208', '{"id":"schemagate-01a29824-56db-72e3-bab2-59b8299e0208","publishable":false,"n":"0AAVGaOYMRkItqys5SnoqrK3IWFHqtY3Q_GW_4Jfz3m_vSYo5XoV69IGHb3W_MFu575ZPKx-9e75wSWnmg7YOP7QodSe2ObIMcVmy9BOovuV3cR4NpFQDL5rgL0cLPHBeEtD1zUdQrdzypFBItpRsdODccCdFCbhY3wkMfnAF58j1MmOpzRLF8QC5ow96eV63FtWxlsHpD0If1KUgrw1GA-gla1RWQwcFyZdtC7uO0E_gRtShZlUGR-o49ObMSgRX1ji4a72KBbpVangFkGMcqVrojAJxpaW8SAiek7nIVcQ7Y53MzMSUWpA4kdCJ-HfSgy73o_nVH_SK2YizqQRVw","e":"AQAB","sealed":"SuUeDIIEK5SJv8lGBbIN3y1-la2hnaQUEE_Gjv-k3mXnzyyZGnCPjeHmaocqRS-C5DabNG534rBj3cJD4MEYyDjncbYgM_j3hnEzGUkFl7-jJHFgCC2JKWZRV9Bv8dhdDuQRb1ki1RBporp3xcw2vEAd_hdR3iYrrUAS2AURViBuB1SIse7QGYxW0zs7Qbu_EDIe9rQ6KTrXV1o0poiXD6gaeCgV7a5H55Fo3SjKdAXYTB_EkREU8JA2nHpXccmd9kVgFTiY3aaAITQhFjsncjfBFw0p7Eg-UW_7L3RSjiLs_a71gcf4Pes2woy9XhZsfFGdMnp5SkNnZRyTEeRBuuXuh3uh4ssRyGLvn2JxiJNgwXI_iTFFf2anoGUAlEaQw7jsgViLZ16M7KUUGiD0FWt7j0B6kxqqCf-exi0T2AnZ9aE3HhuOsTTLQXfed2mpUC4g31lU2SFYZF7Gr3lRO_Hmps5gYp55drY-lKlw3l11hwdDW9CiVDKwodM5OrhAt9pULFGq9diSeyXnoX0xrloaQ7_qxsvsmmKHMUy7T6XcsMnFdWdqJWTB6M5U9i-Qh6hLhzd9IeXAMTX13VWpN5vY4H2ka4zMl0kRwEz6ZNmbIohK2wYwHR_uYEL6AtX8sW6B7z2ETl4wfjh5p6hkg2LvOa1vejuOwM23V2QLBKOrGYvGXKIwlAFLHadqsAS5DJ0FDeZw7DOsQHb4KWyGLsLysiSSBbthgCANEjzpSx6gS43-8gDQ69LXrHfydykudKSL1xMkzu4dL8W1bOiPzNx_n8ApDskfijoAE42WuW949ZF4mt7utAEV3yovJGZeYJB8tZa5T1rDxmtm9hJs9zkIS646nMMs714BfL-NLu8D7aZjRuINv1KO3o56S7wVM00EUR1i1V_uLkvEsWzz8egtmdRMXj9Dpe3YcCCCbklb4CfuwqC-gXf3BhHgF2ykZd5Tkgucr2rhL_9rXjLRj25rNL9D4Sf8GIQ8RpWq2iX1aTrANoJrI3XsnZd4iuvx96CmCApgLKF8FSU22Yd3ErV1HQuimS1sS49BJovFx1rZaJt2paRN_7c-H0PyLWpGgAYp8VZXCqigGES-iZUqS-YhnvZCcotW_qVm06jxNHAFk9E4Bea-XNAB9BgbGqy-AhdSP2a264MZnzjhnzL4x0S_b-pzEbzTF98PWhazT14KN-nfHaoeYVWIldeH7chSRTjqv8s7LBu4yg5BbC1mGlC1SCpXuVNZCWve7b7zl7_S8c2TT9BTLoD4ay-sL_0D9-JD8P5JmE_WKx_d8AwOqUK0ULcyzVoW8nOBUMP1tCi2xi-nYpMp8P2EvP9fJ6DqHjhVUxvqPfNwSRX1qsGEuFMMie5855qu3XTDwAj31Gynq0hZTrIzcal3Yy6tKeufRi4YwvPfULTyu3AWFJ8VyqVB4Q6KAt3G3-hM6qRSnA22Wa7C19oAk4GeviqldbFX3O1AydCGem9ZBkQeCFSMb2tp2onPK4UND8pyJVf6SnjuWnHJfJLdZomL7wf2BMcma1TkiE_zgTZG7E0KfCioNjUI8SUwGvYQJOScMQ-uomKGTwqkO85A1QUnbG3T6UuvD2L0AwgtmMhZtThaByfbQYZedHIViIkEIPZwoEyX5f_a14vOvXiYox7D_FDWtV7b0GQn-TZOB9OLNSKjJshZL-ETMZ9-ZdIor-7OqTkhwFPBkUvSBKz0EsiApKjt-vXZ6tTvGm1tVMx1Qw5yqd0kZML2rSTYATPYX7ZyH2dSRzh1TR9JW3nWJVLJcNmXBojXVpXrJvBtfQTJyciE9u5EVw_zTptiCMsbcLTKJkfKhsgQFPcyXxy1vyL0jTb0NvnB4EPbicP5mQq48bg4c-89sLI3rdZFX0hSl6enXaYApm_i2PUi0XUzO9T77DUWRFQjDITekzka9ASgTuytT-_08M2zt-kaFDRriqmq-cApBCt8TScbO5-Fi9z6mZ88EwotVgY39_GS8v-B1WAj33eWz9Q-y40YM0zs44UH34eGpmRdaZ5gJ-7FpyJW1wR_KlYeL0uQl8bN_RPhwbMPVjvTfBv9F-AES2lZQTFfPfK7oitNH3HAtGFkSZGO9kQJhQ1a2_jLPa5U9v_8daPyrui8lakbBJc00gzfTV1ZANcwzvE"}');
INSERT INTO public.settings VALUES (254604254037616594, 1, '01a29824-5707-7382-a616-f2b43dfb99bd', '{"id":"01a29824-5707-7382-a616-f2b43dfb99bd","name":"reader","publishable":false,"roles":["reader"],"user":"01a29824-5707-7382-a616-f2b43dfb99bd","form":null,"createdAt":1797848848135408,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
SELECT pg_catalog.setval('public.activities_arrival_seq', 4, true);
ALTER TABLE ONLY public.activities
    ADD CONSTRAINT activities_pkey PRIMARY KEY (org, key);
ALTER TABLE ONLY public.answers
    ADD CONSTRAINT answers_pkey PRIMARY KEY (org, key);
ALTER TABLE ONLY public.counters
    ADD CONSTRAINT counters_pkey PRIMARY KEY (org, field);
ALTER TABLE ONLY public.definitions
    ADD CONSTRAINT definitions_pkey PRIMARY KEY (org, key, since);
ALTER TABLE ONLY public.deliveries
    ADD CONSTRAINT deliveries_pkey PRIMARY KEY (org, webhook, "position", ordinal);
ALTER TABLE ONLY public.former_links
    ADD CONSTRAINT former_links_pkey PRIMARY KEY (org, source, field, target, until_activity);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (org, key);
ALTER TABLE ONLY public.links
    ADD CONSTRAINT links_pkey PRIMARY KEY (org, source, field, target);
ALTER TABLE ONLY public.mentions
    ADD CONSTRAINT mentions_pkey PRIMARY KEY (org, record, answer);
ALTER TABLE ONLY public.orgs
    ADD CONSTRAINT orgs_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.record_keys
    ADD CONSTRAINT record_keys_pkey PRIMARY KEY (org, index_id, value, tie);
ALTER TABLE ONLY public.record_versions
    ADD CONSTRAINT record_versions_pkey PRIMARY KEY (org, activity, ordinal);
ALTER TABLE ONLY public.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (org, key);
ALTER TABLE ONLY public.registries
    ADD CONSTRAINT registries_pkey PRIMARY KEY (org);
ALTER TABLE ONLY public.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (org, revision);
ALTER TABLE ONLY public.seaql_migrations
    ADD CONSTRAINT seaql_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.settings
    ADD CONSTRAINT settings_pkey PRIMARY KEY (org, kind, key);
ALTER TABLE ONLY public.staged
    ADD CONSTRAINT staged_pkey PRIMARY KEY (org, record);
CREATE UNIQUE INDEX activities_by_position ON public.activities USING btree (((org + 0)), "position");
CREATE INDEX activities_by_record ON public.activities USING btree (((org - 0)), record) WHERE (record IS NOT NULL);
CREATE INDEX answers_expiring ON public.answers USING btree (expires_at);
CREATE INDEX deliveries_by_age ON public.deliveries USING btree (at);
CREATE INDEX former_links_by_end ON public.former_links USING btree (((org - 0)), until_at);
CREATE INDEX former_links_by_target ON public.former_links USING btree (((org + 0)), target, field, source);
CREATE INDEX jobs_by_id ON public.jobs USING btree (((org + 0)), id);
CREATE INDEX jobs_by_lane ON public.jobs USING btree (((org - 0)), lane, key) WHERE (finished_at IS NULL);
CREATE INDEX jobs_due ON public.jobs USING btree (kind, run_at) WHERE (finished_at IS NULL);
CREATE INDEX jobs_finished ON public.jobs USING btree (finished_at) WHERE (finished_at IS NOT NULL);
CREATE INDEX links_by_target ON public.links USING btree (((org + 0)), target, field, source);
CREATE INDEX mentions_expiring ON public.mentions USING btree (expires_at);
CREATE UNIQUE INDEX orgs_by_id ON public.orgs USING btree (id);
CREATE INDEX record_versions_by_record ON public.record_versions USING btree (((org + 0)), record, version);
CREATE INDEX record_versions_replacing ON public.record_versions USING btree (((org - 0)), type_id, at) WHERE (before_at IS NOT NULL);
CREATE UNIQUE INDEX records_by_id ON public.records USING btree (((org - 0)), id);
CREATE INDEX records_by_type ON public.records USING btree (((org + 0)), type_id, key);
CREATE INDEX records_by_words ON public.records USING gin (array_to_tsvector(string_to_array(words, ' '::text))) WITH (gin_pending_list_limit='512') WHERE (words <> ''::text);
