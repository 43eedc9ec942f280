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
CREATE FUNCTION public.confirm_writing(guard bigint, of_org bigint, at_revision integer, targets bigint[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    holds boolean;
    target bigint;
    setting text := set_config('lock_timeout', '500ms', true);
    locked text := pg_advisory_xact_lock_shared(guard);
BEGIN
    PERFORM FROM orgs WHERE key = of_org AND revision = at_revision AND NOT settling;
    holds := FOUND;
    FOREACH target IN ARRAY targets LOOP
        PERFORM FROM records WHERE org = of_org AND key = target AND deleted_at IS NULL FOR KEY SHARE;
        holds := holds AND FOUND;
    END LOOP;
    IF NOT holds THEN
        RAISE serialization_failure USING MESSAGE = 'a write came second, and is made again';
    END IF;
END $$;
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
INSERT INTO public.activities VALUES (255423929020626103, 255423930409850039, 1, 1798048958010220, 0, '01a2a411-c63f-72ab-b74f-7633a08c6d88', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE"},{"path":"/book","message":"adds the type Book","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255423929020626103, 255423930877551799, 2, 1798048958124405, 5, '01a2a411-c6bc-733f-8e46-4e9b24a10e29', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255423929020626103, 255423931506455735, 3, 1798048958277946, 0, '01a2a411-c74b-7674-ad16-375b4396b3e0', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255423929020626103, 255423932095468727, 4, 1798048958421748, 2, '01a2a411-c7e4-705b-b939-d074bac2b69e', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL);
INSERT INTO public.answers VALUES (255423929020626103, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}');
INSERT INTO public.answers VALUES (255423929020626103, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798135358434833, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}');
INSERT INTO public.counters VALUES (255423929020626103, 11, 2);
INSERT INTO public.definitions VALUES (255423929020626103, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (255423929020626103, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (255423929020626103, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (255423929020626103, 255423930894857399, 27, 255423930880316599, 255423932095468727, 1798048958421748, 1798048958124405, 255423930877551799, 0);
INSERT INTO public.jobs VALUES (255423929020626103, 255423931597706423, 1798048963306847, 1798048958300232, 1, 3, '01a2a411-c75b-7401-a386-0667c2fc08b1', '["shop",[3,9223372036854775807]]', NULL, NULL, NULL, NULL);
INSERT INTO public.links VALUES (255423929020626103, 255423930894853303, 27, 255423930880316599, 0, 1798048958124405, 255423930877551799);
INSERT INTO public.links VALUES (255423929020626103, 255423930894857399, 27, 255423930880320695, 0, 1798048958421748, 255423932095468727);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930880316599, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930880320695, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930880324791, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930894853303, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930894857399, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798135358135395);
INSERT INTO public.mentions VALUES (255423929020626103, 255423930880324791, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798135358434833);
INSERT INTO public.orgs VALUES (255423929020626103, 'default', 2, 1798048957671054, false, 4, 0, -9223372036854775808);
INSERT INTO public.record_keys VALUES (255423929020626103, 29, 'ann@example.com', 0, 255423930880316599);
INSERT INTO public.record_keys VALUES (255423929020626103, 30, 'ann', 0, 255423930880316599);
INSERT INTO public.record_keys VALUES (255423929020626103, 30, 'bob', 0, 255423930880320695);
INSERT INTO public.record_keys VALUES (255423929020626103, 28, 'ann', 255423930880316599, 255423930880316599);
INSERT INTO public.record_keys VALUES (255423929020626103, 28, 'bob', 255423930880320695, 255423930880320695);
INSERT INTO public.record_keys VALUES (255423929020626103, 33, 'B-1', 0, 255423930894853303);
INSERT INTO public.record_keys VALUES (255423929020626103, 33, 'B-2', 0, 255423930894857399);
INSERT INTO public.record_keys VALUES (255423929020626103, 31, 'Atlas', 255423930894857399, 255423930894857399);
INSERT INTO public.record_keys VALUES (255423929020626103, 31, 'Über Dünen', 255423930894853303, 255423930894853303);
INSERT INTO public.record_keys VALUES (255423929020626103, 32, 'a', 255423930894853303, 255423930894853303);
INSERT INTO public.record_keys VALUES (255423929020626103, 32, 'a', 255423930894857399, 255423930894857399);
INSERT INTO public.record_keys VALUES (255423929020626103, 34, '1:aAtlas', 255423930894857399, 255423930894857399);
INSERT INTO public.record_keys VALUES (255423929020626103, 34, '1:aÜber Dünen', 255423930894853303, 255423930894853303);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423930877551799, 0, 255423930880316599, 1798048958124405, 1, 1, 1, 0, '01a2a411-c6ad-7320-b4ef-58e42cb755a8', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423930877551799, 1, 255423930880320695, 1798048958124405, 1, 1, 1, 0, '01a2a411-c6ad-7320-b4ef-58e5df7cb985', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423930877551799, 2, 255423930880324791, 1798048958124405, 1, 1, 1, 0, '01a2a411-c6ad-7320-b4ef-58e6c7195f0b', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423930877551799, 3, 255423930894853303, 1798048958124405, 2, 1, 1, 0, '01a2a411-c6b3-7502-89da-00db2a74f25c', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255423930880316599","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423930877551799, 4, 255423930894857399, 1798048958124405, 2, 1, 1, 0, '01a2a411-c6b4-752f-bd07-0981d5c8ca13', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255423930880316599","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255423929020626103, 255423932095468727, 0, 255423930894857399, 1798048958421748, 2, 2, 2, 1, '01a2a411-c6b4-752f-bd07-0981d5c8ca13', 1798048958124405, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255423930880320695","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255423930880316599, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255423930880316599","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (255423929020626103, 255423932095468727, 1, 255423930880324791, 1798048958421748, 1, 2, 2, 2, '01a2a411-c6ad-7320-b4ef-58e6c7195f0b', 1798048958124405, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (255423929020626103, 255423930880316599, 1798048958124405, 1798048958124405, 255423930877551799, 1, 1, 1, '01a2a411-c6ad-7320-b4ef-58e42cb755a8', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', '295b9ann 295b9com 295b9example', NULL);
INSERT INTO public.records VALUES (255423929020626103, 255423930880320695, 1798048958124405, 1798048958124405, 255423930877551799, 1, 1, 1, '01a2a411-c6ad-7320-b4ef-58e5df7cb985', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', '295b9bob', NULL);
INSERT INTO public.records VALUES (255423929020626103, 255423930894853303, 1798048958124405, 1798048958124405, 255423930877551799, 2, 1, 1, '01a2a411-c6b3-7502-89da-00db2a74f25c', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 255423930880316599, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255423930880316599","_tags":[]}]},"number":"B-1","price":950}', '295b91 295b9a 295b9b 295b9dunen 295b9signed 295b9uber', NULL);
INSERT INTO public.records VALUES (255423929020626103, 255423930894857399, 1798048958124405, 1798048958421748, 255423932095468727, 2, 2, 2, '01a2a411-c6b4-752f-bd07-0981d5c8ca13', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255423930880320695, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255423930880320695","_tags":[]}]},"number":"B-2","price":10025}', '295b92 295b9a 295b9atlas 295b9b', NULL);
INSERT INTO public.records VALUES (255423929020626103, 255423930880324791, 1798048958124405, 1798048958421748, 255423932095468727, 1, 2, 2, '01a2a411-c6ad-7320-b4ef-58e6c7195f0b', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', '295b9cy', 1798048958421748);
INSERT INTO public.registries VALUES (255423929020626103, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (255423929020626103, 1, 1798048958010220, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (255423929020626103, 2, 1798048958277946, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.seaql_migrations VALUES ('m0001_tables', 1798048957);
INSERT INTO public.settings VALUES (0, 6, '', '"LND7LiBko2ZpN0S70yg3uT5gjClbG2Wr6Ik5Jw"');
INSERT INTO public.settings VALUES (255423929020626103, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2]}');
INSERT INTO public.settings VALUES (255423929020626103, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1798048958289911},"value":"xWiqOAkWs9ZU-zPPYnHwGeDuvQlUtZ_hb3WiTWZeN5CEEmZr4NOupUMcYNNh6fciGqQdxA"}');
INSERT INTO public.settings VALUES (255423929020626103, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"8ISfrTGUA7aP0SgadNCq08_VzxsWgF1nTkkdy452ioaEQQYS-L8s9WRziXuUkei7SpX5S4gr06GCLl3W05u9RFmCp_9wsyGJiLAVgBYC","line":"01a2a411-c75b-7401-a386-0667c2fc08b1"}}');
INSERT INTO public.settings VALUES (255423929020626103, 1, '01a2a411-c768-71d9-b9e9-112709112ffe', '{"id":"01a2a411-c768-71d9-b9e9-112709112ffe","name":"Form suggest","publishable":true,"roles":[],"user":"01a2a411-c768-71d9-b9e9-112709112ffe","form":"suggest","createdAt":1798048958312634,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (255423929020626103, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a2a411-c768-71d9-b9e9-112709112ffe"}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a2a411-c8d5-737b-b25b-1567641c7d16', '{"id":"schemagate-01a2a411-c8d5-737b-b25b-1567641c7d16","publishable":false,"n":"ziPieVoKk3uzVvGaGOoTGTZwKO5qNv-VYjBp0Hb37pJCwjC7nRTp8e0bOv2jhHAKhqafDL4R64DfRcGao043OUPZlkG9whETzQlfBL-sraYcKNecGdNgHhOBqykFm_ZL5G3Fs6_gEF1EtOqDTCadhirQBR54vMof-PaJ9A_0atVu437DhG2hGN8P8nI3Gw8RWwoupINThZtAjHX-E0SnvwdrgqgqIjeKl6OnlxP-HPrS0-gUTU1qQFm3b2613s0ivvPto-7lYqZ26LlejJ7KziTOwFRf7oGi59LWCn_m04nchN5H1xzAq7L0RTnEtqTQ7jz-st1bkbPlH_bYuBKCxQ","e":"AQAB","sealed":"0bRCd7VKg1jrhRwPkDW23LYITvTDIv1Pijw3bgC70iggwdc7oHEquT6xYKaqDmsRX_i292fUFiOV8iDj9yNQ0Ojh1w69Xb_Z-1vq1vrP9BOhFvf5G-UEklshLTuzIi2wEfGMmoyVn9u8PhWZYfmFkORDUu1CzY4HgrmQHPCi9hqZLiRS4x4iMCU6DPh_sHEAoojpbebHANLl9c4uunJU3-krffq3BP2SbsARcWloZEkPe31-yq6al6WL7YgseMUtHOcRDefIE1hikIFLoX5C2ZjlMuKZ16M9ylrAsaxtDAZsSJB9zmDz0E2_8hq8xWsisS_QPhdU6QUlpD4T8oAxwBkBmy1-yzZhIFqkrjr_Ktwh-bW64FdZSDjLWuQazBJYzLLMC2U5nLqnNVodGhjEdWiREbbLZwusLCzTST9Uc0tW24QduypVI3Igf9_EJX83XS5jxEOSO1L3SRszhbvFpSHiL8-bsgTx6KSpYr8qYW7EiJ54iF7s86ldoopRPa3nTsa1AF1TaTMqoNjS28xtNCrwfeIhcfYuSSKIxsnHqVIZjmyjGgGx4YbyVZOy_Dc517L4zSXTmMMtvpuDFOjk4UsUZGht1avVvlOA9mgyXHL5dFQJ_Sk39WVf0aHBtZsOH8nbBOzoRAkxy8kUIed-MP65xBrlMYooFf-VY9laofW01VgGGMHnN3RAFwmFB5hi8H8VgTSRXM1mv5OZk01ofXPEuTCdfMpwnUs0hH6HayECeItQsfds-Q-TA4atB18z4FAve9KMmLNZp9M9AqD4XbTvp5npSlMnL3cjnZ9XlnhvUsFRot6jlAhd4f-AB0opAgozVVpxobmHHByFDrpCwtla527apIVkG4_mLJUFVu9tzR1UStaPvN5fgRthtBtPlm9D5HlTxlqn6RjHfjFMWEvRx7unNhiN0llIenfCNl1Wy7X8ufiqTvVkl56BfaIQabW1al5p5kplAfqVmH3GajiBlGVLq29T7ROS2UmzTM-erKMKBF4-3_fFW3b1wDQ8kcHBzFbAa0bI1BAc70eyAiuYvt2OWauWMg-9gVPZmnxkzeD2kIjn8CKl9fYrSClW6gRfRKDtGUA6aTDpkXcJj6HcinNeybSkK5wUkDdc3SY_9C3xt78xbE-CWwnqfJpiKb_oDi9u9cUNS8889_1nITE7EQACWYsMhAwD2jyt_DAe4aEzFq1YMQjEVNpb5Dv86V5A-PDjl9sB0Oo3HB9UrxLOiCzna80D2jHAvj6EDMHQMtYC02K40gbNEuS9y7YcWcLs6e_baP1JMNIwheBlQ-AV3IW9kzvo7Df0AUSIR8LKuW_Upq6lHc0ZIEZ4nbCpVtkPacCy_EBIsJWHUFch5MRmZq5IvbsWAAxoB_u0lcHFnXb-NJg3MJb3rWdn3cJmPZDhXDt_Kz3JMZ9kehWhgiYOejHHgfQP5gHeOcGortb-qQAak8Tq94j9aVv-ppag30KsvPq5c836kw5-YRrv1BHlDkAnbWzyBH_kmxfnt0DMjzcIzI_bYxlPrXz3naxxRYJygZwOnzLjegqle9SqPpSfGC79aWUXQ_cnndOe40jCAVQDulgaXvjB3u0T41CNl9w0v6f-cPHvm6jznu75AoXg8BEd_Q_tcr-0ZBuFgJ3hh-bwRfGavlVx5Xi87XOIsN6pFs7ZJ6owT2KRlaR3gtDrFMjDNDg_jU3vrpZl7kWrj3HwFuFBxSZhwLWOL0mHrhQ6NVi7fdZ4GcocWexRFHijQmOV2mHnbJc9Odyq86F0Ikd5VX53ZUJrNYza_qZA4Pff7UJ0hDvKtlM56LRpMNmmMPiVtH3QLAnXf_D9NsT6mcCvWVn-23Id4ttR7NlxILEDGTzlMMPv74ksT6O02kJuM9aQjNuXHTpqC6IgkxUqg4jRJ3tA7Hvzyv-c5aBWSaOPp1TDQvlS6Lyw9OBRnRVoVx4UTyuvnyujBYnEYgNsHqZnPXega-Kr7ysg7G4R-lhUTENqHKX53b7aEorVoF-MQzd4my0r4IZKz82TqN2u5bWktEqHDbspcmd-E1fJdbkjtqsURjXoLNQPKMKXwThxs_TQBkuJ5TBQSD4MwFtaDieZ0jWQqKv38etpth51M8_2xbpcF3bSxZU2MAM_qrtq_eW6R9-pGeschIzdJLvw9A"}');
INSERT INTO public.settings VALUES (255423929020626103, 1, '01a2a411-c8d9-7660-b5e8-0b3a923ad34f', '{"id":"01a2a411-c8d9-7660-b5e8-0b3a923ad34f","name":"reader","publishable":false,"roles":["reader"],"user":"01a2a411-c8d9-7660-b5e8-0b3a923ad34f","form":null,"createdAt":1798048958681565,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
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
