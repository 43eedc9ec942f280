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
CREATE FUNCTION public.confirm_writing(guard bigint, of_org bigint, at_revision integer, at_stamp integer, targets bigint[], instant bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
    holds boolean;
    target bigint;
    setting text := set_config('lock_timeout', '100ms', true);
    announced text := pg_advisory_xact_lock_shared((instant >> 31)::int, (instant & 2147483647)::int);
    locked text := pg_advisory_xact_lock_shared(guard);
BEGIN
    PERFORM FROM orgs WHERE key = of_org AND revision = at_revision AND revision_stamp = at_stamp
        AND NOT settling AND sealed_at < instant;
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
    error text COLLATE pg_catalog."C",
    entry_key bigint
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
    unended_runs integer DEFAULT 0 NOT NULL,
    lease bigint DEFAULT 0 NOT NULL,
    steps bigint DEFAULT 0 NOT NULL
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
    sealed_at bigint DEFAULT 0 NOT NULL,
    revision_stamp integer DEFAULT 0 NOT NULL,
    last_token text,
    dropped_key bigint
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
CREATE TABLE public.schemagate_migrations (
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
INSERT INTO public.activities VALUES (255840464765525053, 255840465923193917, 1, 1798150651250769, 0, '01a2aa21-7d79-74ca-aae2-bd88b712d55c', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE"},{"path":"/book","message":"adds the type Book","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255840464765525053, 255840466587806781, 2, 1798150651413037, 5, '01a2aa21-7e2c-7090-b546-4fcc7a5193a2', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255840464765525053, 255840467398995005, 3, 1798150651611080, 0, '01a2aa21-7edf-705c-9a8c-4d15120dbd33', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE"}]}', NULL, NULL, NULL);
INSERT INTO public.activities VALUES (255840464765525053, 255840468298103869, 4, 1798150651830589, 2, '01a2aa21-7fc9-71a2-95ff-cb248a0314d1', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL);
INSERT INTO public.answers VALUES (255840464765525053, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.answers VALUES (255840464765525053, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798237051847173, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.counters VALUES (255840464765525053, 11, 2);
INSERT INTO public.definitions VALUES (255840464765525053, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (255840464765525053, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (255840464765525053, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (255840464765525053, 255840466611211325, 27, 255840466591398973, 255840468298103869, 1798150651830589, 1798150651413037, 255840466587806781, 0);
INSERT INTO public.jobs VALUES (255840464765525053, 255840467513986109, 1798150656646265, 1798150651639165, 1, 3, '01a2aa21-7ef6-7082-99b6-e54cb1ff69ea', '["shop",[3,9223372036854775807,255840467398995005]]', NULL, NULL, NULL, NULL, 0, 255840467551538237, 0);
INSERT INTO public.links VALUES (255840464765525053, 255840466611207229, 27, 255840466591398973, 0, 1798150651413037, 255840466587806781);
INSERT INTO public.links VALUES (255840464765525053, 255840466611211325, 27, 255840466591403069, 0, 1798150651830589, 255840468298103869);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466591398973, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466591403069, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466591407165, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466611207229, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466611211325, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798237051433465);
INSERT INTO public.mentions VALUES (255840464765525053, 255840466591407165, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798237051847173);
INSERT INTO public.orgs VALUES (255840464765525053, 'default', 2, 1798150650968157, false, 255840467566107709, 0, -9223372036854775808, 0, 682040630, '01a2aa21-8101-730b-bac2-c95d14ded4ec', NULL);
INSERT INTO public.record_keys VALUES (255840464765525053, 29, 'ann@example.com', 0, 255840466591398973);
INSERT INTO public.record_keys VALUES (255840464765525053, 30, 'ann', 0, 255840466591398973);
INSERT INTO public.record_keys VALUES (255840464765525053, 30, 'bob', 0, 255840466591403069);
INSERT INTO public.record_keys VALUES (255840464765525053, 28, 'ann', 255840466591398973, 255840466591398973);
INSERT INTO public.record_keys VALUES (255840464765525053, 28, 'bob', 255840466591403069, 255840466591403069);
INSERT INTO public.record_keys VALUES (255840464765525053, 33, 'B-1', 0, 255840466611207229);
INSERT INTO public.record_keys VALUES (255840464765525053, 33, 'B-2', 0, 255840466611211325);
INSERT INTO public.record_keys VALUES (255840464765525053, 31, 'Atlas', 255840466611211325, 255840466611211325);
INSERT INTO public.record_keys VALUES (255840464765525053, 31, 'Über Dünen', 255840466611207229, 255840466611207229);
INSERT INTO public.record_keys VALUES (255840464765525053, 32, 'a', 255840466611207229, 255840466611207229);
INSERT INTO public.record_keys VALUES (255840464765525053, 32, 'a', 255840466611211325, 255840466611211325);
INSERT INTO public.record_keys VALUES (255840464765525053, 34, '1:aAtlas', 255840466611211325, 255840466611211325);
INSERT INTO public.record_keys VALUES (255840464765525053, 34, '1:aÜber Dünen', 255840466611207229, 255840466611207229);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840466587806781, 0, 255840466591398973, 1798150651413037, 1, 1, 1, 0, '01a2aa21-7e16-756f-bbef-1b89d2aeef2f', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840466587806781, 1, 255840466591403069, 1798150651413037, 1, 1, 1, 0, '01a2aa21-7e16-756f-bbef-1b8a30e416dd', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840466587806781, 2, 255840466591407165, 1798150651413037, 1, 1, 1, 0, '01a2aa21-7e16-756f-bbef-1b8b862e1a30', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840466587806781, 3, 255840466611207229, 1798150651413037, 2, 1, 1, 0, '01a2aa21-7e23-70e7-a209-afca4861ee89', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255840466591398973","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840466587806781, 4, 255840466611211325, 1798150651413037, 2, 1, 1, 0, '01a2aa21-7e23-70e7-a209-afcbb0846430', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255840466591398973","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255840464765525053, 255840468298103869, 0, 255840466611211325, 1798150651830589, 2, 2, 2, 1, '01a2aa21-7e23-70e7-a209-afcbb0846430', 1798150651413037, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255840466591403069","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255840466591398973, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255840466591398973","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (255840464765525053, 255840468298103869, 1, 255840466591407165, 1798150651830589, 1, 2, 2, 2, '01a2aa21-7e16-756f-bbef-1b8b862e1a30', 1798150651413037, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (255840464765525053, 255840466591398973, 1798150651413037, 1798150651413037, 255840466587806781, 1, 1, 1, '01a2aa21-7e16-756f-bbef-1b89d2aeef2f', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', 'e56fdann e56fdcom e56fdexample', NULL);
INSERT INTO public.records VALUES (255840464765525053, 255840466591403069, 1798150651413037, 1798150651413037, 255840466587806781, 1, 1, 1, '01a2aa21-7e16-756f-bbef-1b8a30e416dd', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', 'e56fdbob', NULL);
INSERT INTO public.records VALUES (255840464765525053, 255840466611207229, 1798150651413037, 1798150651413037, 255840466587806781, 2, 1, 1, '01a2aa21-7e23-70e7-a209-afca4861ee89', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 255840466591398973, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255840466591398973","_tags":[]}]},"number":"B-1","price":950}', 'e56fd1 e56fda e56fdb e56fddunen e56fdsigned e56fduber', NULL);
INSERT INTO public.records VALUES (255840464765525053, 255840466611211325, 1798150651413037, 1798150651830589, 255840468298103869, 2, 2, 2, '01a2aa21-7e23-70e7-a209-afcbb0846430', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255840466591403069, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255840466591403069","_tags":[]}]},"number":"B-2","price":10025}', 'e56fd2 e56fda e56fdatlas e56fdb', NULL);
INSERT INTO public.records VALUES (255840464765525053, 255840466591407165, 1798150651413037, 1798150651830589, 255840468298103869, 1, 2, 2, '01a2aa21-7e16-756f-bbef-1b8b862e1a30', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', 'e56fdcy', 1798150651830589);
INSERT INTO public.registries VALUES (255840464765525053, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (255840464765525053, 1, 1798150651250769, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (255840464765525053, 2, 1798150651611080, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.schemagate_migrations VALUES ('m0001_tables', 1798150650);
INSERT INTO public.schemagate_migrations VALUES ('m0002_seals_and_deaths', 1798150650);
INSERT INTO public.settings VALUES (0, 6, '', '"o-RHdN8xCW-CAjl8dmIlSGhymxjOZrXLTvfrzg"');
INSERT INTO public.settings VALUES (255840464765525053, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2],"is_bound":true}');
INSERT INTO public.settings VALUES (255840464765525053, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1798150651628692},"value":"ybOfi8u3ay7NJd7mab8CIC7jSn7CfEYlmtvpx7IUmbILZYfaeJnVHjBrgPGM7snqP_-Hdw"}');
INSERT INTO public.settings VALUES (255840464765525053, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"-8TSP6K6AQhhaTcNCAJddio-p4nD4uAbT21s9Ym74LfEmTSgayQ0MYG3C46JooFKb-K_dQQsdy0iCRgz-uNeY6nW9rHZ1K0qOwWdx1_R","line":"01a2aa21-7ef6-7082-99b6-e54cb1ff69ea","saves":0}}');
INSERT INTO public.settings VALUES (255840464765525053, 1, '01a2aa21-7f02-72e4-bf59-261e719cd90d', '{"id":"01a2aa21-7f02-72e4-bf59-261e719cd90d","name":"Form suggest","publishable":true,"roles":[],"user":"01a2aa21-7f02-72e4-bf59-261e719cd90d","form":"suggest","createdAt":1798150651650138,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (255840464765525053, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a2aa21-7f02-72e4-bf59-261e719cd90d","revision":2}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a2aa21-80fd-75ef-b8a1-2e3030ceced8', '{"id":"schemagate-01a2aa21-80fd-75ef-b8a1-2e3030ceced8","publishable":false,"n":"zYbG1DIyj3Xke822B_rlH5MPJdGkiesUBB1o1ei-2Ueki5arI6ToQSq-FBeq0meXZGRKBkS_FuA_iPbWq3ToIXYoLwYAZaYlvXu8uLp-fk_GS-CICP51yY4jvh0ZtoBkqL8lsWLM8pNjgkxy0anVDZ11TomJuJKWrrsrlWnIuMy2uAZsY3kmpy2rjFHr9Dmr82LGSrI-ZpYy8BiT0k5Ah6YShyGjw1eOTFRZ9f_e8kFC53BXz4xUG4736WGDticrSecJJaNQO-LPii5yP9i-OCFnd1Ow2FVeQOBsSePomOyRH5Q5TpiKJ0bjoMuikyHgclkrglqJWIAesjCxynlP6Q","e":"AQAB","sealed":"WBBuWgPxungrBxQa4W2wWu-aWQ_Az9oDZQq65KTN8N_CH7loDXNiteexqfhp55vTz9LK0SOTlz56itBu-_gviyZU9tFeBYRYurBy7_tD-0wkAQa-SqZ7T7JABHUNRFu2f7FLFJrglTouTrQSLCoIHF_CZ2jyz2Orm7e0BvERr9YMBrj63YUBODa07Cty-n1eF2j4HUGuBe8esGZlv4RFlGqkxMZ8j7P-VEcubKpOVPVbCGKU6ABiewJ5ctDlbtO_xg_GcYW29sa1DIN37Fla9VuewzuinosYSuF0X2BDZ0GX7ornO_zsGMXneKH8K-4o9kLrlkmBYa1onudmiBfseNF7GQlP_oUjggAnCh2qVMR5qa8dd3rSLqKJFtKpzHIah-OzmpeFLj6k6XRKoSFo4y7FYktGxU56vwA7XC4dRc_cRWL7QH2YtoRgmV_E6LRjZSgTsibW1mXL3mqazwmoys0Vm8o0Bg0aq_FmL38ay-sSBU1UGIKklEB61XjZDEr5R-SaIxEE8WnqRBGKhY1gzN3G1BHkA4XCFfcifVe8TDGURxArSWbGKDCxn_TvKNDWaKqcKBkmIV_AzI507UahIV5MnmDZ9Dc2CSDWpuun8pooVFUwehVWO_VWkmcy82-OziWJIhNZuBL1f1Ouc77pmbtOPLop7lumOUDNEEEgI3ubVbXFqjq9CYsxVwGhLNrb9Xufcpn1FKfCaPDO-LCbjeExIs-0j3P71wUCkueY5HCFAQrJmHcfV60DmwMi8fgXPioOneavh4wwO6kwlBYXHWN_5mhSMBDGjtpR0rKOFm2qzpoUmbX0djE7gI7baH_Kz120NFGWzjAZdR9N7CmXV707jv6kTSAkJsrcRyqMWznGUrrSc7b4Sl0aSozMvEHprI7KYqZJbZ9CcrXkc2Cn3J5sONN2eCK8ELoBYbCtkc2i47khs2-aTrPFg4yYCH6d0aj6uctrzj-Zj9EFgkKIntbp-nXuQAb5OPXbbEmdx7QH3xP_hdCtTG9da7cbxjxGHUAt3JhVWsPH6a1ylWK9GW-lohNoy0HjRjwBHGNsE0vmcn5E0Vhj-i_EuSuq98kpY5IBv6M2GbknxfCYG_2XZVtOqkGLOdYW8_tPG9ZOd3ctFcjii4J4B3Cjc4p1_2YPRAsHv96sdJ2dszTshmYOLkFJaBMODH5HRcXDrmi1GIbYeSOITA6zRExQxHgSc4aM8-tRV71q220o3r_8Zp5_zfL2kCLGPZcvONs89l-1bMWSj3EkrFeqDC9n150Pj1gVYB4aoS3M-HsVPw9ku3MyEcoryVGN_7NgSn9muRR9mI0NYnLyF8c3QGCMqP0K3G_hefOkZL3fDG16_QblNPAfG5ZXfuxtLrxSTXcqAZrs531OoeZAZwWxjYfpWQiKg5HR05ZjQavMyXeVbBPQygNnWZVlknba5l6zoxyrHwhAeGIkxX16d8ImeMwKIWUY9hQFGLrWDFnJ2VGp1SnFUYFS1PgvdxQLLo7dySD_joAjkuYZNUsFIsVyvxnc4i_RZgCOLut6UsyIQdbtYO9-Cjk6b7aSg1Og8Bn2DcMwWi0lTHkS_J4a0cqwgxlAJgh8-nsANeas2kBi5JU_NI1iPvkZd9784O33a4bUDMOjrBXCgfflCR0-QDdjcOt73u05jREPS1LEqumZQ9yKLciuyQ6kbUn328MPYcNH4y4oRfzSMyaieWVEo_tQg2ltXhm9ZHcDziuN1TLZAl7JATkyM_KtXvkg2h85AA3mfn3yj3tfW9ia_0O6D7jLBfqy2vniDNFsnnr610x2BRqDYQjlCgkQ9VDoWs5P2ykSKQ4PTZTQJOOAkttydI9IlDJjbHOPikK4ZM0XsGNp2uAL0tuX4Ge-59RmKKIPwFZ1_muz5ak_fcTU088xpmkMbTT__4zZPg5YLuLFsooD6vEmJod2mwFtoroNZvofULYmur-NO9xJJsV4eglmgfe4tk-gSyYkIJDiCd_DpbVHnBTAuOJCqO-FbisQiLtgEIghVKaMNwG6UNbDfySnZ4UNwNEAla9IIaWGSD3j8q583bt-7F89umfo9Pc5IJ4WubdN-sqVL4xEagL8fcCeNjrf8lP7V2Z4b8jvkjhj-BqevV4P1WBraHD-GE36XbLnRv_O0M80BSFHvow"}');
INSERT INTO public.settings VALUES (255840464765525053, 1, '01a2aa21-8101-730b-bac2-c95d14ded4ec', '{"id":"01a2aa21-8101-730b-bac2-c95d14ded4ec","name":"reader","publishable":false,"roles":["reader"],"user":"01a2aa21-8101-730b-bac2-c95d14ded4ec","form":null,"createdAt":1798150652161063,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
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
ALTER TABLE ONLY public.schemagate_migrations
    ADD CONSTRAINT schemagate_migrations_pkey PRIMARY KEY (version);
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
CREATE INDEX jobs_due_by_org ON public.jobs USING btree (kind, ((org / 1)), ((run_at + 0))) WHERE (finished_at IS NULL);
CREATE INDEX jobs_finished ON public.jobs USING btree (finished_at) WHERE (finished_at IS NOT NULL);
CREATE INDEX links_by_target ON public.links USING btree (((org + 0)), target, field, source);
CREATE INDEX mentions_expiring ON public.mentions USING btree (expires_at);
CREATE UNIQUE INDEX orgs_by_id ON public.orgs USING btree (id);
CREATE INDEX record_versions_by_record ON public.record_versions USING btree (((org + 0)), record, version);
CREATE INDEX record_versions_replacing ON public.record_versions USING btree (((org - 0)), type_id, at) WHERE (before_at IS NOT NULL);
CREATE UNIQUE INDEX records_by_id ON public.records USING btree (((org - 0)), id);
CREATE INDEX records_by_type ON public.records USING btree (((org + 0)), type_id, key);
CREATE INDEX records_by_words ON public.records USING gin (array_to_tsvector(string_to_array(words, ' '::text))) WITH (gin_pending_list_limit='512') WHERE (words <> ''::text);
