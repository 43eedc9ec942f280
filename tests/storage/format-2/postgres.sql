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
CREATE FUNCTION public.confirm_writing(guard bigint, of_org bigint, at_revision integer, targets bigint[], instant bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    holds boolean;
    target bigint;
    setting text := set_config('lock_timeout', '100ms', true);
    announced text := pg_advisory_xact_lock_shared((instant >> 31)::int, (instant & 2147483647)::int);
    locked text := pg_advisory_xact_lock_shared(guard);
BEGIN
    PERFORM FROM orgs WHERE key = of_org AND revision = at_revision AND NOT settling AND sealed_at < instant;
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
    body text COLLATE pg_catalog."C",
    clearance text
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
    result text COLLATE pg_catalog."C",
    unended_runs integer DEFAULT 0 NOT NULL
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
    history_from bigint NOT NULL,
    sealed_at bigint DEFAULT 0 NOT NULL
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
INSERT INTO public.activities VALUES (255695609839282216, 255695610807650344, 1, 1798115286232334, 0, '01a2a805-dcdd-76e7-b192-3432bfdc65d9', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE"},{"path":"/book","message":"adds the type Book","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255695609839282216, 255695611289528360, 2, 1798115286349981, 5, '01a2a805-dd5f-7467-b469-5080484b1d21', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255695609839282216, 255695611994572840, 3, 1798115286522111, 0, '01a2a805-ddfd-7702-a0dd-98bf7b28709c', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255695609839282216, 255695612516522024, 4, 1798115286649540, 2, '01a2a805-de86-756e-a784-ea9a5a85124a', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL);
INSERT INTO public.answers VALUES (255695609839282216, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.answers VALUES (255695609839282216, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798201686661037, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.counters VALUES (255695609839282216, 11, 2);
INSERT INTO public.definitions VALUES (255695609839282216, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (255695609839282216, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (255695609839282216, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (255695609839282216, 255695611313854504, 27, 255695611293292584, 255695612516522024, 1798115286649540, 1798115286349981, 255695611289528360, 0);
INSERT INTO public.jobs VALUES (255695609839282216, 255695612081661992, 1798115292807989, 1798115286543382, 1, 3, '01a2a805-de0f-736a-9114-8eea11768b56', '["shop",[3,9223372036854775807]]', NULL, NULL, NULL, NULL, 0);
INSERT INTO public.links VALUES (255695609839282216, 255695611313850408, 27, 255695611293292584, 0, 1798115286349981, 255695611289528360);
INSERT INTO public.links VALUES (255695609839282216, 255695611313854504, 27, 255695611293296680, 0, 1798115286649540, 255695612516522024);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611293292584, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611293296680, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611293300776, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611313850408, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611313854504, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798201686365503);
INSERT INTO public.mentions VALUES (255695609839282216, 255695611293300776, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798201686661037);
INSERT INTO public.orgs VALUES (255695609839282216, 'default', 2, 1798115285995926, false, 6, 0, -9223372036854775808, 0);
INSERT INTO public.record_keys VALUES (255695609839282216, 29, 'ann@example.com', 0, 255695611293292584);
INSERT INTO public.record_keys VALUES (255695609839282216, 30, 'ann', 0, 255695611293292584);
INSERT INTO public.record_keys VALUES (255695609839282216, 30, 'bob', 0, 255695611293296680);
INSERT INTO public.record_keys VALUES (255695609839282216, 28, 'ann', 255695611293292584, 255695611293292584);
INSERT INTO public.record_keys VALUES (255695609839282216, 28, 'bob', 255695611293296680, 255695611293296680);
INSERT INTO public.record_keys VALUES (255695609839282216, 33, 'B-1', 0, 255695611313850408);
INSERT INTO public.record_keys VALUES (255695609839282216, 33, 'B-2', 0, 255695611313854504);
INSERT INTO public.record_keys VALUES (255695609839282216, 31, 'Atlas', 255695611313854504, 255695611313854504);
INSERT INTO public.record_keys VALUES (255695609839282216, 31, 'Über Dünen', 255695611313850408, 255695611313850408);
INSERT INTO public.record_keys VALUES (255695609839282216, 32, 'a', 255695611313850408, 255695611313850408);
INSERT INTO public.record_keys VALUES (255695609839282216, 32, 'a', 255695611313854504, 255695611313854504);
INSERT INTO public.record_keys VALUES (255695609839282216, 34, '1:aAtlas', 255695611313854504, 255695611313854504);
INSERT INTO public.record_keys VALUES (255695609839282216, 34, '1:aÜber Dünen', 255695611313850408, 255695611313850408);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695611289528360, 0, 255695611293292584, 1798115286349981, 1, 1, 1, 0, '01a2a805-dd4f-7470-9ee4-843853980c4e', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695611289528360, 1, 255695611293296680, 1798115286349981, 1, 1, 1, 0, '01a2a805-dd4f-7470-9ee4-843903da5dc1', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695611289528360, 2, 255695611293300776, 1798115286349981, 1, 1, 1, 0, '01a2a805-dd4f-7470-9ee4-843acacb663d', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695611289528360, 3, 255695611313850408, 1798115286349981, 2, 1, 1, 0, '01a2a805-dd59-7509-9009-188c65902df0', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255695611293292584","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695611289528360, 4, 255695611313854504, 1798115286349981, 2, 1, 1, 0, '01a2a805-dd5a-7329-bf21-4df033f3deba', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255695611293292584","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255695609839282216, 255695612516522024, 0, 255695611313854504, 1798115286649540, 2, 2, 2, 1, '01a2a805-dd5a-7329-bf21-4df033f3deba', 1798115286349981, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255695611293296680","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255695611293292584, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255695611293292584","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (255695609839282216, 255695612516522024, 1, 255695611293300776, 1798115286649540, 1, 2, 2, 2, '01a2a805-dd4f-7470-9ee4-843acacb663d', 1798115286349981, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (255695609839282216, 255695611293292584, 1798115286349981, 1798115286349981, 255695611289528360, 1, 1, 1, '01a2a805-dd4f-7470-9ee4-843853980c4e', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', '86992ann 86992com 86992example', NULL);
INSERT INTO public.records VALUES (255695609839282216, 255695611293296680, 1798115286349981, 1798115286349981, 255695611289528360, 1, 1, 1, '01a2a805-dd4f-7470-9ee4-843903da5dc1', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', '86992bob', NULL);
INSERT INTO public.records VALUES (255695609839282216, 255695611313850408, 1798115286349981, 1798115286349981, 255695611289528360, 2, 1, 1, '01a2a805-dd59-7509-9009-188c65902df0', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 255695611293292584, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255695611293292584","_tags":[]}]},"number":"B-1","price":950}', '869921 86992a 86992b 86992dunen 86992signed 86992uber', NULL);
INSERT INTO public.records VALUES (255695609839282216, 255695611313854504, 1798115286349981, 1798115286649540, 255695612516522024, 2, 2, 2, '01a2a805-dd5a-7329-bf21-4df033f3deba', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255695611293296680, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255695611293296680","_tags":[]}]},"number":"B-2","price":10025}', '869922 86992a 86992atlas 86992b', NULL);
INSERT INTO public.records VALUES (255695609839282216, 255695611293300776, 1798115286349981, 1798115286649540, 255695612516522024, 1, 2, 2, '01a2a805-dd4f-7470-9ee4-843acacb663d', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', '86992cy', 1798115286649540);
INSERT INTO public.registries VALUES (255695609839282216, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (255695609839282216, 1, 1798115286232334, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (255695609839282216, 2, 1798115286522111, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.seaql_migrations VALUES ('m0001_tables', 1798115285);
INSERT INTO public.seaql_migrations VALUES ('m0002_seals_and_deaths', 1798115285);
INSERT INTO public.settings VALUES (0, 6, '', '"lTsfqyLSgYHmB7fCHelLus59owByw_BlFQLELA"');
INSERT INTO public.settings VALUES (255695609839282216, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2],"is_bound":true}');
INSERT INTO public.settings VALUES (255695609839282216, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1798115286534825},"value":"S7js2VClvk9Yfs6bejg7f61teb2n0mNDDFzT2X5WSBvLUebhvkndUq3ry-ZzMAJs1lO8Sw"}');
INSERT INTO public.settings VALUES (255695609839282216, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"G4EmaNiZM1TOhBWs9cMdIWomt6KYbTtm_ikWYGqnMXkUT4WLAXlkTBwIKVcanwvqrdecSCq-ryokN5ddnDfDYuZhqODvUNQLSw_0_7RL","line":"01a2a805-de0f-736a-9114-8eea11768b56"}}');
INSERT INTO public.settings VALUES (255695609839282216, 1, '01a2a805-de14-737f-a557-f108a3d70b77', '{"id":"01a2a805-de14-737f-a557-f108a3d70b77","name":"Form suggest","publishable":true,"roles":[],"user":"01a2a805-de14-737f-a557-f108a3d70b77","form":"suggest","createdAt":1798115286548203,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (255695609839282216, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a2a805-de14-737f-a557-f108a3d70b77","revision":2}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a2a805-e30d-77be-8712-92ed5862354a', '{"id":"schemagate-01a2a805-e30d-77be-8712-92ed5862354a","publishable":false,"n":"uM8_9EBlH5BfFBOutpLFkTMNHNBw5x3ZAQEXWDDju1Rr8fbtBRAYl8pCdOU5LgDWkYaNXbpDwdXtDeFXTTHHqRc3zL8uC7LXtesRaAPQ6wAXiR8HyX7vUw46BorNXFZBITpMHCMsOXKkAaK_nV7O9WhV1SG6xYG7UO5uKmeoEo8ne6mKEMevuViYDIY9HKnTuf_DihwSy8v2aASkWktm8NKK2dItvX09gd0mJrv_i-twqRkMbt7OiIvf1j8hVzWTxHFtZRkJTRZePRxpK7C1NVeEynnGJnYJdyUnZ4FhAuMs8JxBNUiFv0hGi_NhcA3LnIR67fiMCnVM4y6oTbtpwQ","e":"AQAB","sealed":"gMKdI6aiRb87FLOfvlReNDGTj-DVi-MoHjcb4l8XeBYoQb4jmaVBzqvK_iKD-_dJ7ADwvUZIG2jPTLkKYZYbU7_5g91b81w5tmEbpc-6ZL1nXh61wnnF4wqlWb8avreKFyLPZFfmKGZNuvjcL0i-Jc65rMeCR4L3XRSkFY0eZHuHgLvtqO8Y3il955uGfaHIqTnU6bV0h-viXP8D1elHMRM2wkOow_J3vpnb_d0E0q5UShzzQqz73Kf_0UC9LY6SDq0ke8YCI_K6mmaagntFCSto3jU5aFJjM-tf2lBonCPghuqRrWZGOGj7MCdYDTfe7Qi8VM40m5rFE4bTlhX4FNw7ybR6ngKClSnTdSuHLNc9NlWH1DWyLOp_TxlnkeRUxUZv-cc9UGLYhdzz9Bd02SnkFfaNEAB36Oa4NYSHWH2y0f9g3apdF26WsZc7pHkXoOSckBJ5dL0LbVF5LEBuafLsTbLtUEog7l1FXYKOC7K26GpIU0mg5uxnOCyDodW1eX6_9R4nJEN8FkVIWK6nhtZ-erEm8VJN54XRcxn4VZYVD0ZOwgvmH2Ujo1J6ZhJNyE2CJ74EKVeyqMNzUCZn54HvZCr98U79sZlm9mFXZcA4Sf8kNqQpi4b617VHUjrt-Y74zgvZ_YMByKzBrQRTcPkonvWFnD-nleMq7A86vTelA2x8sukBjjx1wHaaWuplAssef3X4rI_PSLJohn_JXOe96lqKN-X2vOFJnJmfaT1racQmA6HQdT0Emy3cw9g21R8_eTuxiSAn3osioUQ6DVa4uJbEbEMI3G92HaSbXFSe3yf5nfYYz0UUJlwF1TC7-zbqheQX-_Q9iVINLr7O-JTE113GEcOpRdkk5o3Cxg2ydCO-9gtOXoNpMvhgAtPkLOixsCZn34vxPqY0j6UE5D_bXtEUQeIfxOfiCXE6xycxDMjxRQuQfSB5O1EoZNAlt59WxgFSgHG7sKu7vgI6BnRiSv2VlOHX9jHUcA7933c2zBEn39O29woepLWIZKtD_2LDTTI3mRnOayyDU6e_yg9uUT7qaLcJp5pJXn059hCU9hO-8xNvUmQuRY7QmC4-bNgkzYTMoyOzdQOrBAglXO1xoEM4UwtbV-ly2j9o5Un22jkB1fg6KSoNkEVwGqrGt4xRrAxjk1AsMi_v6fvkplkUtr-HdLAYLpTQuY9WLl6Wx64S40m-jW-9Wz0HZlXyov2ddKaNxSmnM-zZKSxRSNWgzll0S1pZg0s8iVWer_EQkqECEqWpfn5-vOzHW__oHCib-Behc9gFU1bNmGEso9YNyJApYJADm6EJUFkhE-uqVw38awUbesck8kGg_2JEXsdq4QQ94HWYC2uV76bgzJtlgJjZMg0nyc_nvaj4_m4y_C10ihcFXl1V-8zW7d-ppLTEZjoZFBZIFoOkXS5S96THA-MDRg9gRnNzvVvAaHr8p97uRa9Q4u4akk2-ooOVL4Kv8NkCJCSL9EkbnFbXYiILyQE1ULNjUKwNAenFuvPB64SemXGC971fRRCA5IbTQAxVzPJd7N6JatlXvaeReNR513h3AH4p_Z1WKHLPPuQ2keBnjt_VaJMOQ4Do3MTllt4Md87D37tNfjepOJbw6a8ZMPX-v9qYsLmcpKSgjp5-uZwgjikZgc8sjuKE_App9aQbX2RMxDatMQEBzU9Rl3YQdMEtxyvfc0NSbl-07UQ_b4foCzFlGYtuRZKL4wDLYNuBgdhV2tRGNrqR70IegtFhxjdoaICa75Es1jpTta8z_KtQGqDErIdt-_zY-OGLyAtrcCyB77N3vWk_NJ_EaHICwkN3W5FORSh8fb7sLs_yyyCTFsdij5AVdSvShI1BZPBND2iMOcxLR9netVwJZHSuJL99X8i0StZP086f0bwM0BBqU5xIcwm4Sz_1llb4b7DFXPgMDFMNFf7XmtI8k81LDrJMaVe_RXJ2TcT0gkduHpvV9oDM3nN57SonZJ62GDQ-ZGog21EXOeq4zYMFENHnTztHgGKWTLixlMiw7o-Oe8kUVgj1I2UR9gWtOTS_ehPgDD2BIyQLpZVDJGOyeI3QqC2PXoxvyrH_ZXBQiz9IiejmWzGivEZYycErW_fYNkVkfjpa9Igm3homEKeXTjshKPJjgZKXwnjBhBZFid8-gg"}');
INSERT INTO public.settings VALUES (255695609839282216, 1, '01a2a805-e311-7486-94c5-619d98cd9130', '{"id":"01a2a805-e311-7486-94c5-619d98cd9130","name":"reader","publishable":false,"roles":["reader"],"user":"01a2a805-e311-7486-94c5-619d98cd9130","form":null,"createdAt":1798115287825244,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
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
