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
    setting text := set_config('lock_timeout', '100ms', true);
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
INSERT INTO public.activities VALUES (255434715136048127, 255434716581035007, 1, 1798051591352795, 0, '01a2a439-f4bf-73fd-ad9d-3ccc0518272a', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE"},{"path":"/book","message":"adds the type Book","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255434715136048127, 255434717262019583, 2, 1798051591519050, 5, '01a2a439-f571-7399-af7a-ec174dd4422c', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255434715136048127, 255434717960711167, 3, 1798051591689629, 0, '01a2a439-f60c-70ac-9039-06b25fef2b4c', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255434715136048127, 255434718477569023, 4, 1798051591815816, 2, '01a2a439-f694-7317-8775-8d0599da0932', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL);
INSERT INTO public.answers VALUES (255434715136048127, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}');
INSERT INTO public.answers VALUES (255434715136048127, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798137991827210, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}');
INSERT INTO public.counters VALUES (255434715136048127, 11, 2);
INSERT INTO public.definitions VALUES (255434715136048127, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (255434715136048127, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (255434715136048127, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (255434715136048127, 255434717290388479, 27, 255434717266037759, 255434718477569023, 1798051591815816, 1798051591519050, 255434717262019583, 0);
INSERT INTO public.jobs VALUES (255434715136048127, 255434718038121471, 1798051596720130, 1798051591708535, 1, 3, '01a2a439-f61b-7120-9729-29dfc6f3b080', '["shop",[3,9223372036854775807]]', NULL, NULL, NULL, NULL);
INSERT INTO public.links VALUES (255434715136048127, 255434717290384383, 27, 255434717266037759, 0, 1798051591519050, 255434717262019583);
INSERT INTO public.links VALUES (255434715136048127, 255434717290388479, 27, 255434717266041855, 0, 1798051591815816, 255434718477569023);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717266037759, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717266041855, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717266045951, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717290384383, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717290388479, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798137991534920);
INSERT INTO public.mentions VALUES (255434715136048127, 255434717266045951, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798137991827210);
INSERT INTO public.orgs VALUES (255434715136048127, 'default', 2, 1798051591000019, false, 4, 0, -9223372036854775808);
INSERT INTO public.record_keys VALUES (255434715136048127, 29, 'ann@example.com', 0, 255434717266037759);
INSERT INTO public.record_keys VALUES (255434715136048127, 30, 'ann', 0, 255434717266037759);
INSERT INTO public.record_keys VALUES (255434715136048127, 30, 'bob', 0, 255434717266041855);
INSERT INTO public.record_keys VALUES (255434715136048127, 28, 'ann', 255434717266037759, 255434717266037759);
INSERT INTO public.record_keys VALUES (255434715136048127, 28, 'bob', 255434717266041855, 255434717266041855);
INSERT INTO public.record_keys VALUES (255434715136048127, 33, 'B-1', 0, 255434717290384383);
INSERT INTO public.record_keys VALUES (255434715136048127, 33, 'B-2', 0, 255434717290388479);
INSERT INTO public.record_keys VALUES (255434715136048127, 31, 'Atlas', 255434717290388479, 255434717290388479);
INSERT INTO public.record_keys VALUES (255434715136048127, 31, 'Über Dünen', 255434717290384383, 255434717290384383);
INSERT INTO public.record_keys VALUES (255434715136048127, 32, 'a', 255434717290384383, 255434717290384383);
INSERT INTO public.record_keys VALUES (255434715136048127, 32, 'a', 255434717290388479, 255434717290388479);
INSERT INTO public.record_keys VALUES (255434715136048127, 34, '1:aAtlas', 255434717290388479, 255434717290388479);
INSERT INTO public.record_keys VALUES (255434715136048127, 34, '1:aÜber Dünen', 255434717290384383, 255434717290384383);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434717262019583, 0, 255434717266037759, 1798051591519050, 1, 1, 1, 0, '01a2a439-f560-7076-b4f6-ed431dbbcc29', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434717262019583, 1, 255434717266041855, 1798051591519050, 1, 1, 1, 0, '01a2a439-f560-7076-b4f6-ed447227d6d4', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434717262019583, 2, 255434717266045951, 1798051591519050, 1, 1, 1, 0, '01a2a439-f560-7076-b4f6-ed45119f5f38', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434717262019583, 3, 255434717290384383, 1798051591519050, 2, 1, 1, 0, '01a2a439-f569-711c-a86c-5cb712ec60e7', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255434717266037759","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434717262019583, 4, 255434717290388479, 1798051591519050, 2, 1, 1, 0, '01a2a439-f56a-7775-9c23-3398e1bf34d2', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255434717266037759","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255434715136048127, 255434718477569023, 0, 255434717290388479, 1798051591815816, 2, 2, 2, 1, '01a2a439-f56a-7775-9c23-3398e1bf34d2', 1798051591519050, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255434717266041855","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255434717266037759, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255434717266037759","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (255434715136048127, 255434718477569023, 1, 255434717266045951, 1798051591815816, 1, 2, 2, 2, '01a2a439-f560-7076-b4f6-ed45119f5f38', 1798051591519050, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (255434715136048127, 255434717266037759, 1798051591519050, 1798051591519050, 255434717262019583, 1, 1, 1, '01a2a439-f560-7076-b4f6-ed431dbbcc29', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', '68e19ann 68e19com 68e19example', NULL);
INSERT INTO public.records VALUES (255434715136048127, 255434717266041855, 1798051591519050, 1798051591519050, 255434717262019583, 1, 1, 1, '01a2a439-f560-7076-b4f6-ed447227d6d4', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', '68e19bob', NULL);
INSERT INTO public.records VALUES (255434715136048127, 255434717290384383, 1798051591519050, 1798051591519050, 255434717262019583, 2, 1, 1, '01a2a439-f569-711c-a86c-5cb712ec60e7', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 255434717266037759, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255434717266037759","_tags":[]}]},"number":"B-1","price":950}', '68e191 68e19a 68e19b 68e19dunen 68e19signed 68e19uber', NULL);
INSERT INTO public.records VALUES (255434715136048127, 255434717290388479, 1798051591519050, 1798051591815816, 255434718477569023, 2, 2, 2, '01a2a439-f56a-7775-9c23-3398e1bf34d2', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255434717266041855, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255434717266041855","_tags":[]}]},"number":"B-2","price":10025}', '68e192 68e19a 68e19atlas 68e19b', NULL);
INSERT INTO public.records VALUES (255434715136048127, 255434717266045951, 1798051591519050, 1798051591815816, 255434718477569023, 1, 2, 2, '01a2a439-f560-7076-b4f6-ed45119f5f38', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', '68e19cy', 1798051591815816);
INSERT INTO public.registries VALUES (255434715136048127, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (255434715136048127, 1, 1798051591352795, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (255434715136048127, 2, 1798051591689629, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.seaql_migrations VALUES ('m0001_tables', 1798051590);
INSERT INTO public.settings VALUES (0, 6, '', '"fbkVyuIzyz8_6FpWl3h23rcu1f2EnPoAXDkx_g"');
INSERT INTO public.settings VALUES (255434715136048127, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2]}');
INSERT INTO public.settings VALUES (255434715136048127, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1798051591699434},"value":"g7Zses93ZWmuNJbvNQoSGXK-eUcs-dvtC_hhVr4d6BHIL26C5WTZkqbFgQ0NbLqQtTYjaA"}');
INSERT INTO public.settings VALUES (255434715136048127, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"5otQk4hr6bDl5fL1OcoCc4uQKMyiymVb-sidj_xOqgeYdBMQh4WHv21pCUK1PocdgOMrDXi4KVi5eiNOQD-zXp9qUGFZSqhuRLx17L5C","line":"01a2a439-f61b-7120-9729-29dfc6f3b080"}}');
INSERT INTO public.settings VALUES (255434715136048127, 1, '01a2a439-f622-757e-a2ec-7c84b709e44e', '{"id":"01a2a439-f622-757e-a2ec-7c84b709e44e","name":"Form suggest","publishable":true,"roles":[],"user":"01a2a439-f622-757e-a2ec-7c84b709e44e","form":"suggest","createdAt":1798051591714354,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (255434715136048127, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a2a439-f622-757e-a2ec-7c84b709e44e"}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a2a439-f8ab-770e-9fc6-56f97157ea93', '{"id":"schemagate-01a2a439-f8ab-770e-9fc6-56f97157ea93","publishable":false,"n":"oEa38vGWi6-MXzRxK34rUsxwzM1aLlN_U3GPT7B9J-2xPjHsBjvzFAEqvmI31MSK0WR1V1ROP4lOwTsHmeGA0Sv83XUq9BhnYAAjyOUbUNaIw6Y3o7It5l6DYYE4nb9ia5n1jZ3eeWgUrzupGklMAgO4tFDKp9oEY7QhMnFXIkTgLc5j_NewAYbnDZa9MN-o9QT80EkP3vnPi-LZ_wWMpfdg5QMAnZCjULWY37OiIwrZ87_rB6W8dSgrAj4VakxdKF8nInOklwIbwoFgQ5tX5AvmequBmELOVoxE9-swgHt_zuQWQ2Sm7AHtCwyuLJB5KMRDbpRYNxLXTTUH2ugjcw","e":"AQAB","sealed":"u_02NXhUyFq7StBpC11mUvoHUL2RFAOQB6RN5wq2WaTp-qGDAr47zb53G0cVqpoJdswlZPuqjY-YKPiBGCZRPenTjAuGmMt4wapC5q39LzNknPk45lmxHCyZFAWdLPujLqLqKIcu-1dpg5iMHVLuYd1CBOr73ssawt0BMcqzADRlPq7FvxIsn6mBjrxQUkZXuKhTmiiheZ7oEHCiSbaNwRNUa7fnsCvC8Ckj53f3pvx8MNdWZWm_2CWcIP27r-HRk6dt66fleTDUN5-GygzPevx9R7ZXdqF8kQYR3yErcflZV6Hvg8Jyj3TB9TbyybY9-TdCF4FApKpRNeAsEZN8q10G7D4b3OL3Ti0W7wSbezSENqJ914GA3W_qjvyo6-m9BtWKgw5nbVRbh4jW0FM918Dan0a6qQY-xcqPotnj3WiBN1FQxDgb7nwhmYrEb1MMyAneYXLBfa_cjoZsMJCkOmtrwxA4gbA5CofMaYJ00CvuBRygpHQXAFmKCRlFjG0p8-UTMn_Adeu3Tw81NIuBE_C1wZO6Od4rtdGCxPwHBMKs78d7f9fklUCk387MYuCEKdZsiEW4CGvQB9NKXrXWzLOxLQnuxf4_aQu9JAedseqh9o7h4435VbN_MmzJO3O0YMP-Q2yj-ITfHPZjPuAA5-avs2l6dTsK43LexvU75c_F-oLb5U3R98F4wogh5342w74DDl2nk-_NBgB6zQupmR1zuB8F07ALNltgbpAEynbHdy8itDKjV4hS7gbsR2jiTxn41TLW5hzgKeRs7_pcuN2uq75-eo5rbgED4I1MIh5kwPtlr-34AgcC_TpDV0Qtr_tHe5ukwuW2Lr-3kq7IuW62KRj7z1LfxfwFq4HsHw2TEXYFP6mn4Sj2QGQ-z45maTw4bgLquQKRWmdX8w2ooN2yEejJqCP4f_aAYN9hryO6fkScduB9StOFOH9x1XZuVqHKmUS-T-hqlJ-ZersavDYVkIp_-ihTqw1GDTFJ5PmpbidvfpThOXUtj3lQVy83cNypMHGFXLC3QwauqWOQxewFxkCF_8o1HyRuxr2j0vFjYxtdmUwx2KBFpNEVs5nR2AZLzPi9X6PbG7z2oFF6UpQyYGlkDMBhQDkqwbNNriU5-o5SuOoN91Qi4MuVj5pchjJCO-51dYlA_hvv88a5Q1XfeR9ONgMlexBz4XpgJlbPQYgzJObAeDA6yYHVPsIMBGvz3p7SOL-uZ5ixRoKLjRe98mN17BZalqJqopn4lkDYRhwvnAjXk53RA5iwL3uQ-3DlA129MrqUySBXtUn0z7pjdB6CZdBFtzWOGnLltq2ecS6He3bJsfWaIgIHnOdN8b1y-gH__8Vb_RYHJtV6LqHGiXCojhRyqgwqYpGr1DugWiLIBg-EFa8TLdRtogF6ISsJyPonUEREt35IdAzq_kW8MJqXhTlfDf9tEQ3CruerL1zUHpL8Q0RpVIKjWdGeNa0JNwnukI7_v0uMjQM2pAFwOIczPil_taDvswjhG4aepBpGOo3ZGH50zoiOIrlBGWIw-BxIghuZ29UhwF5AUSeh-7BKlwCvLuAlb24KOO9mYnS1plBYTsWvPvhOd7bmvORcPKkasy0kYPVSwvo2w2AlOAyDD1ngOyCpbftJcST5r7pqfFONw6qoyg-j6nykf7ZCEp8nz2S43P4iwHWLk4ZRK3eSP-upPxRyuPNBQFPn6WZJNYqgiCGo1Gvjt2hBqi3RvCQs37XkbAsfj4mJizatFnWo-ZUQDwh6q0KFvM1r3LnZjDzRSor1oE1KG52j4aplfFxsRvXbOcrQSChBegyqdqkZZUkbjqA_G4pxK5Ml-Vf8isshsEc7i8gQj73ZxXLwYSCyDJlJzviLmNUFoQnj7v-PJ0tPC9d-L1kyX5B1nuiXm0gM5AdQUHCgCIK_p3l1ywO-QiZqCcCyiLFLGFyuLmToUj20DVee3vFGv0DOXTbef8DwbApo2vCJ3MXheU64DnB2uh0pOFe_QMPjHzQY0Ztns7kWsqMCpb0Y2meD1ResuzZpswL3j2HXCtMGBMJR46VH6eFofHz_KqWK6XIzvnwI_nxsSlsSMFAOUCjuTAM1TDnHnvCQPlNssejjGVKcoI8ZU1MiBGnwOu69Drh3Cvm2FDkvwb2sJTuJROcriU0"}');
INSERT INTO public.settings VALUES (255434715136048127, 1, '01a2a439-f8af-73be-ae3c-c77a0d9ff4ce', '{"id":"01a2a439-f8af-73be-ae3c-c77a0d9ff4ce","name":"reader","publishable":false,"roles":["reader"],"user":"01a2a439-f8af-73be-ae3c-c77a0d9ff4ce","form":null,"createdAt":1798051592367875,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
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
