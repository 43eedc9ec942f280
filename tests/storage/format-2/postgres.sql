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
CREATE FUNCTION public.confirm_writing(guard bigint, of_org bigint, at_revision integer, at_stamp integer, instant bigint, targets bigint[], changed bigint[], versions bigint[], deleted bigint[]) RETURNS void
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
    FOR place IN 1..cardinality(changed) LOOP
        IF changed[place] = ANY(deleted) THEN
            PERFORM FROM records WHERE org = of_org AND key = changed[place] AND version = versions[place] FOR UPDATE;
        ELSE
            PERFORM FROM records WHERE org = of_org AND key = changed[place] AND version = versions[place]
                FOR NO KEY UPDATE;
        END IF;
        holds := holds AND FOUND;
    END LOOP;
    FOREACH target IN ARRAY targets LOOP
        PERFORM FROM records WHERE org = of_org AND key = target AND deleted_at IS NULL FOR KEY SHARE;
        holds := holds AND FOUND;
    END LOOP;
    IF NOT holds THEN
        RAISE serialization_failure USING MESSAGE = 'a write came second, and is made again';
    END IF;
END $$;
CREATE FUNCTION public.probe_for_changes(of_org bigint, at_stamp integer, known text, known_entry bigint, most integer) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
    state text := pg_current_snapshot();
    known_end bigint;
    state_end bigint;
    news json;
    report text;
BEGIN
    IF known IS DISTINCT FROM state THEN
        known_end := split_part(known, ':', 2);
        state_end := split_part(state, ':', 2);
        SELECT json_build_array(
            (known_entry IS NULL OR EXISTS (SELECT FROM activities WHERE org = of_org AND key = known_entry))::int,
            (SELECT key FROM activities WHERE org / 1 = of_org AND transaction_id < state_end
                ORDER BY transaction_id DESC LIMIT 1),
            json_agg(json_build_array(transaction_id, touched::json))
        ) INTO news FROM (
            SELECT transaction_id, touched FROM activities
            WHERE org / 1 = of_org AND transaction_id >= known_end AND transaction_id < state_end
            UNION ALL
            SELECT entry.* FROM unnest(string_to_array(split_part(known, ':', 3), ',')::bigint[]) was_open, LATERAL (
                SELECT transaction_id, touched FROM activities
                WHERE org / 1 = of_org AND transaction_id = was_open OFFSET 0
            ) entry
            LIMIT most
        ) unseen;
    END IF;
    SELECT json_build_array(
        (extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint # 'activities'::regclass::oid::bigint,
        cache_epoch, dropped_position, state, news
    ) INTO report FROM orgs WHERE key = of_org AND revision_stamp = at_stamp;
    RETURN report;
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
    record_id text COLLATE pg_catalog."C",
    touched text,
    transaction_id bigint DEFAULT ((pg_current_xact_id())::text)::bigint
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
    dropped_key bigint,
    cache_epoch bigint DEFAULT 0 NOT NULL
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
INSERT INTO public.activities VALUES (255890030295915157, 255890031653882517, 1, 1798162752259235, 0, '01a2aada-230b-73ab-88a6-f57b65af8606', 'definitions', ',', '{"kind":"admin"}', 1, 'Revision 1', 'Admin changed the definitions', '{"revision":1,"changes":[{"path":"/Author","message":"adds the type Author","severity":"SAFE"},{"path":"/book","message":"adds the type Book","severity":"SAFE"}]}', NULL, NULL, NULL, '[[],[]]', 727);
INSERT INTO public.activities VALUES (255890030295915157, 255890032318597781, 2, 1798162752421530, 5, '01a2aada-23b8-77bb-adeb-d8d5e18655e0', 'mutation', ',1,2,', '{"kind":"admin"}', 2, 'createAuthors, createBooks', 'Admin created 3 Author records, created 2 book records', NULL, NULL, NULL, NULL, '[[255890032322615957,255890032322620053,255890032322624149,255890032342211221,255890032342215317],[[255890032322615957,27,true],[255890032342211221,27,false],[255890032342215317,27,false]]]', 728);
INSERT INTO public.activities VALUES (255890030295915157, 255890033172990613, 3, 1798162752630122, 0, '01a2aada-247d-7502-b9c8-c41716411c49', 'definitions', ',', '{"kind":"admin"}', 3, 'Revision 2', 'Admin changed the definitions', '{"revision":2,"changes":[{"path":"/Author/name","message":"adds the field name","severity":"SAFE"}]}', NULL, NULL, NULL, '[[],[]]', 729);
INSERT INTO public.activities VALUES (255890030295915157, 255890033872841365, 4, 1798162752800983, 2, '01a2aada-2535-718a-b940-43ea33dc33d0', 'mutation', ',1,2,', '{"kind":"admin"}', 4, 'updateBooks, deleteAuthor', 'Admin deleted 1 Author record, updated 1 book record', NULL, NULL, NULL, NULL, '[[255890032342215317,255890032322624149],[[255890032322615957,27,true],[255890032322620053,27,true],[255890032342215317,27,false]]]', 736);
INSERT INTO public.answers VALUES (255890030295915157, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341, '3db2d07b90bae853a22ca77351a5d0e58d3a0ca4a0baa9aa97d766f1a52e47a4', '{"data":{"createAuthors":[{"code":"ann"},{"code":"bob"},{"code":"cy"}],"createBooks":[{"title":"Über Dünen"},{"title":"Atlas"}]}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.answers VALUES (255890030295915157, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798249152820484, 'be17f89b5153117d3d4ab534ddb652e133cc023cca028d1795f7bee631104ebf', '{"data":{"updateBooks":{"count":1},"deleteAuthor":{"code":"cy"}}}', '{"allows":["5db7ac7564e3367fe892e70ae9b4ff0863585ccb4bac5d2599cf5644be0e8618"],"denies":[],"schema":true,"activities":true}');
INSERT INTO public.counters VALUES (255890030295915157, 11, 2);
INSERT INTO public.definitions VALUES (255890030295915157, 'book', 1, '{"name":"book","format":"ATTRIBUTES","document":{"slug":"book","name":"Book","attributes":[{"name":"title","type":"string","required":true,"sortable":true},{"name":"shelf","type":"string","sorted_by":["title"]},{"name":"number","type":"sequence","prefix":"B-"},{"name":"price","type":"currency"},{"name":"printed","type":"datetime"},{"name":"note","type":"string"},{"name":"author","type":"relation","relation_type":"has_one","allowedSchemas":["Author"],"reverse_attributes":{"Author":"books"}}]}}', NULL);
INSERT INTO public.definitions VALUES (255890030295915157, 'author', 1, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true}}}}}', 2);
INSERT INTO public.definitions VALUES (255890030295915157, 'author', 2, '{"name":"Author","format":"JSON_SCHEMA","document":{"name":"Author","external_id_field":"code","schema":{"type":"object","required":["code"],"properties":{"code":{"type":"string"},"email":{"type":"string","x-unique":true},"name":{"type":"string"}}}}}', NULL);
INSERT INTO public.former_links VALUES (255890030295915157, 255890032342215317, 27, 255890032322615957, 255890033872841365, 1798162752800983, 1798162752421530, 255890032318597781, 0);
INSERT INTO public.jobs VALUES (255890030295915157, 255890033327458965, 1798162757675697, 1798162752667849, 1, 3, '01a2aada-249b-7659-bb7d-b5b3cf5e8673', '["shop",[3,9223372036854775807,255890033172990613]]', NULL, NULL, NULL, NULL, 0, 255890033366719125, 0);
INSERT INTO public.links VALUES (255890030295915157, 255890032342211221, 27, 255890032322615957, 0, 1798162752421530, 255890032318597781);
INSERT INTO public.links VALUES (255890030295915157, 255890032342215317, 27, 255890032322620053, 0, 1798162752800983, 255890033872841365);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032322615957, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032322620053, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032322624149, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032342211221, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032342215317, '8aac994010c68275d1a4b5ca0c1c2df43f7097644e6bd1b768f1136c08c48281', 1798249152437341);
INSERT INTO public.mentions VALUES (255890030295915157, 255890032322624149, '1a23fd9008980d4dabd677da9a5fd2df988bb3fa5b98d3ba5e65df3c183e8418', 1798249152820484);
INSERT INTO public.orgs VALUES (255890030295915157, 'default', 2, 1798162751927721, false, 255890033409456789, 0, -9223372036854775808, 0, 1968329017, '01a2aada-25fe-7701-bc5c-267ccd7c0bbd', NULL, 0);
INSERT INTO public.record_keys VALUES (255890030295915157, 29, 'ann@example.com', 0, 255890032322615957);
INSERT INTO public.record_keys VALUES (255890030295915157, 30, 'ann', 0, 255890032322615957);
INSERT INTO public.record_keys VALUES (255890030295915157, 30, 'bob', 0, 255890032322620053);
INSERT INTO public.record_keys VALUES (255890030295915157, 28, 'ann', 255890032322615957, 255890032322615957);
INSERT INTO public.record_keys VALUES (255890030295915157, 28, 'bob', 255890032322620053, 255890032322620053);
INSERT INTO public.record_keys VALUES (255890030295915157, 33, 'B-1', 0, 255890032342211221);
INSERT INTO public.record_keys VALUES (255890030295915157, 33, 'B-2', 0, 255890032342215317);
INSERT INTO public.record_keys VALUES (255890030295915157, 31, 'Atlas', 255890032342215317, 255890032342215317);
INSERT INTO public.record_keys VALUES (255890030295915157, 31, 'Über Dünen', 255890032342211221, 255890032342211221);
INSERT INTO public.record_keys VALUES (255890030295915157, 32, 'a', 255890032342211221, 255890032342211221);
INSERT INTO public.record_keys VALUES (255890030295915157, 32, 'a', 255890032342215317, 255890032342215317);
INSERT INTO public.record_keys VALUES (255890030295915157, 34, '1:aAtlas', 255890032342215317, 255890032342215317);
INSERT INTO public.record_keys VALUES (255890030295915157, 34, '1:aÜber Dünen', 255890032342211221, 255890032342211221);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890032318597781, 0, 255890032322615957, 1798162752421530, 1, 1, 1, 0, '01a2aada-23a6-7229-a685-72ce1afab721', NULL, NULL, NULL, '{"code":"ann","email":"ann@example.com"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890032318597781, 1, 255890032322620053, 1798162752421530, 1, 1, 1, 0, '01a2aada-23a6-7229-a685-72cf92937b91', NULL, NULL, NULL, '{"code":"bob"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890032318597781, 2, 255890032322624149, 1798162752421530, 1, 1, 1, 0, '01a2aada-23a6-7229-a685-72d0b33381d9', NULL, NULL, NULL, '{"code":"cy"}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890032318597781, 3, 255890032342211221, 1798162752421530, 2, 1, 1, 0, '01a2aada-23b0-7190-8159-564a88e6e8fd', NULL, NULL, NULL, '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255890032322615957","_tags":[]}]},"number":"B-1","price":950}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890032318597781, 4, 255890032342215317, 1798162752421530, 2, 1, 1, 0, '01a2aada-23b1-709c-ae8f-eb962092c3b8', NULL, NULL, NULL, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255890032322615957","_tags":[]}]},"number":"B-2","price":10025}', NULL, NULL);
INSERT INTO public.record_versions VALUES (255890030295915157, 255890033872841365, 0, 255890032342215317, 1798162752800983, 2, 2, 2, 1, '01a2aada-23b1-709c-ae8f-eb962092c3b8', 1798162752421530, NULL, 1, '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255890032322620053","_tags":[]}]},"number":"B-2","price":10025}', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255890032322615957, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255890032322615957","_tags":[]}]},"number":"B-2","price":10025}');
INSERT INTO public.record_versions VALUES (255890030295915157, 255890033872841365, 1, 255890032322624149, 1798162752800983, 1, 2, 2, 2, '01a2aada-23a6-7229-a685-72d0b33381d9', 1798162752421530, NULL, 1, '{"code":"cy"}', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}');
INSERT INTO public.records VALUES (255890030295915157, 255890032322615957, 1798162752421530, 1798162752421530, 255890032318597781, 1, 1, 1, '01a2aada-23a6-7229-a685-72ce1afab721', '{"w": {"f4": " | ann | ", "f6": " | ann example com | "}, "f0": "ann", "f4": "ann", "f6": "ann@example.com"}', '{"code":"ann","email":"ann@example.com"}', '00c32ann 00c32com 00c32example', NULL);
INSERT INTO public.records VALUES (255890030295915157, 255890032322620053, 1798162752421530, 1798162752421530, 255890032318597781, 1, 1, 1, '01a2aada-23a6-7229-a685-72cf92937b91', '{"w": {"f4": " | bob | "}, "f0": "bob", "f4": "bob"}', '{"code":"bob"}', '00c32bob', NULL);
INSERT INTO public.records VALUES (255890030295915157, 255890032342211221, 1798162752421530, 1798162752421530, 255890032318597781, 2, 1, 1, '01a2aada-23b0-7190-8159-564a88e6e8fd', '{"w": {"f8": " | uber dunen | ", "f10": " | a | ", "f12": " | b 1 | ", "f25": " | signed | "}, "c8": "über dünen", "f8": "Über Dünen", "c12": "b-1", "c23": 1738366200, "f10": "a", "f12": "B-1", "f21": {"c18": "eur", "f16": "2500195", "f18": "EUR", "f20": "2500395"}, "f23": "2501917383662", "f25": "signed", "f27": 255890032322615957, "f34": "1:aÜber Dünen"}', '{"title":"Über Dünen","shelf":"a","note":"signed","price_decimal":"9.50","price_currency":"EUR","printed":"2025-01-31T23:30:00Z","author":{"$relation":[{"entity_id":"\u0000i255890032322615957","_tags":[]}]},"number":"B-1","price":950}', '00c321 00c32a 00c32b 00c32dunen 00c32signed 00c32uber', NULL);
INSERT INTO public.records VALUES (255890030295915157, 255890032342215317, 1798162752421530, 1798162752800983, 255890033872841365, 2, 2, 2, '01a2aada-23b1-709c-ae8f-eb962092c3b8', '{"w": {"f8": " | atlas | ", "f10": " | a | ", "f12": " | b 2 | "}, "c8": "atlas", "f8": "Atlas", "c12": "b-2", "f10": "a", "f12": "B-2", "f21": {"c18": "eur", "f16": "2500310025", "f18": "EUR", "f20": "2500510025"}, "f27": 255890032322620053, "f34": "1:aAtlas"}', '{"title":"Atlas","shelf":"a","price_decimal":"100.25","price_currency":"EUR","author":{"$relation":[{"entity_id":"\u0000i255890032322620053","_tags":[]}]},"number":"B-2","price":10025}', '00c322 00c32a 00c32atlas 00c32b', NULL);
INSERT INTO public.records VALUES (255890030295915157, 255890032322624149, 1798162752421530, 1798162752800983, 255890033872841365, 1, 2, 2, '01a2aada-23a6-7229-a685-72d0b33381d9', '{"w": {"f4": " | cy | "}, "f0": "cy", "f4": "cy"}', '{"code":"cy"}', '00c32cy', 1798162752800983);
INSERT INTO public.registries VALUES (255890030295915157, '{"last_id":37,"ids":{"1/code":3,"1/email":5,"1/name":36,"14/amount":15,"14/currency":17,"14/minorUnits":19,"2/author":26,"2/note":24,"2/number":11,"2/price":13,"2/printed":22,"2/shelf":9,"2/title":7,"stored:11:text":12,"stored:13:object":21,"stored:15:number":16,"stored:17:text":18,"stored:19:number":20,"stored:22:DateTime":23,"stored:24:text":25,"stored:26:link":27,"stored:36:text":37,"stored:3:text":4,"stored:5:text":6,"stored:7:text":8,"stored:9:text":10,"stored:compound:2:10.8":34,"stored:external:1:4":30,"stored:external:2:":35,"stored:index:1:4":28,"stored:index:2:10":32,"stored:index:2:8":31,"stored:unique:1:6":29,"stored:unique:2:12":33,"type:author":1,"type:book":2,"value:Money":14},"names":{"1":{"books":"~26","code":"3","email":"5","name":"36"},"14":{"amount":"15","currency":"17","minorUnits":"19"},"2":{"author":"26","note":"24","number":"11","price":"13","printed":"22","shelf":"9","title":"7"},"mutations":{"createAuthor":"1:create","createAuthors":"1:create many","createBook":"2:create","createBooks":"2:create many","deleteAuthor":"1:delete","deleteAuthors":"1:delete many","deleteBook":"2:delete","deleteBooks":"2:delete many","duplicateAuthor":"1:duplicate","duplicateBook":"2:duplicate","restoreAuthor":"1:restore","restoreBook":"2:restore","revertAuthor":"1:revert","revertBook":"2:revert","updateAuthor":"1:update","updateAuthors":"1:update many","updateBook":"2:update","updateBooks":"2:update many","upsertAuthor":"1:upsert","upsertAuthors":"1:upsert many","upsertBook":"2:upsert","upsertBooks":"2:upsert many"},"queries":{"author":"1:one","authorGroups":"1:Groups","authors":"1:list","book":"2:one","bookGroups":"2:Groups","books":"2:list"},"subscriptions":{"authorChanged":"1:Changed","bookChanged":"2:Changed"},"types":{"Author":"1:output","AuthorAggregate":"1:Aggregate","AuthorAverages":"1:Averages","AuthorChange":"1:Change","AuthorConnection":"1:Connection","AuthorEdge":"1:Edge","AuthorExtremes":"1:Extremes","AuthorFilter":"1:Filter","AuthorGroup":"1:Group","AuthorGroupBy":"1:GroupBy","AuthorGroupKey":"1:GroupKey","AuthorInput":"1:Input","AuthorListFilter":"1:ListFilter","AuthorOrderBy":"1:OrderBy","AuthorPatch":"1:Patch","AuthorRef":"1:Ref","AuthorRefsPatch":"1:RefsPatch","AuthorSums":"1:Sums","Book":"2:output","BookAggregate":"2:Aggregate","BookAverages":"2:Averages","BookChange":"2:Change","BookConnection":"2:Connection","BookEdge":"2:Edge","BookExtremes":"2:Extremes","BookFilter":"2:Filter","BookGroup":"2:Group","BookGroupBy":"2:GroupBy","BookGroupKey":"2:GroupKey","BookInput":"2:Input","BookListFilter":"2:ListFilter","BookOrderBy":"2:OrderBy","BookPatch":"2:Patch","BookRef":"2:Ref","BookRefsPatch":"2:RefsPatch","BookSums":"2:Sums","MoneyValue":"14:output","MoneyValueFilter":"14:Filter","MoneyValueInput":"14:Input","MoneyValueListFilter":"14:ListFilter","MoneyValueOrderBy":"14:OrderBy","MoneyValuePatch":"14:Patch"}},"renames":[],"regroupings":[],"former_names":{},"outgrown":[],"type_names":{"1":"Author","2":"book"}}');
INSERT INTO public.revisions VALUES (255890030295915157, 1, 1798162752259235, '{"kind":"admin"}', '[{"path":"/Author","message":"adds the type Author","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]},{"path":"/book","message":"adds the type Book","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.revisions VALUES (255890030295915157, 2, 1798162752630122, '{"kind":"admin"}', '[{"path":"/Author/name","message":"adds the field name","severity":"SAFE","affectedRecords":0,"sampleRecordIds":[]}]');
INSERT INTO public.schemagate_migrations VALUES ('m0001_tables', 1798162751);
INSERT INTO public.schemagate_migrations VALUES ('m0002_seals_and_deaths', 1798162751);
INSERT INTO public.settings VALUES (0, 6, '', '"FTS2rjbb4AI0fRK4SH1ezPk_g7jMq7HpMHxuzA"');
INSERT INTO public.settings VALUES (255890030295915157, 0, 'reader', '{"name":"reader","grants":[{"action":"entity:view","resource":"book:*","effect":"allow"},{"action":"entity:attribute:view","resource":"book:*:note","effect":"deny"}],"operations":null,"since":[2,2],"is_bound":true}');
INSERT INTO public.settings VALUES (255890030295915157, 3, 'shop.url', '{"about":{"key":"shop.url","isSecret":false,"description":null,"hosts":null,"updatedAt":1798162752653539},"value":"evVdsd0FPsh9bDqNQiOW_jyIbiq9pkvG-eq2_7l6CjVQ_z33ejGE2W_4n7J4f_WPd91bwg"}');
INSERT INTO public.settings VALUES (255890030295915157, 2, 'shop', '{"id":"shop","url":"{{ env.shop.url }}/hook","events":["RECORDS"],"types":null,"filter":null,"metadata":null,"headers":{},"authentication":null,"signing":"STANDARD","concurrent":false,"paused":true,"maxAttempts":null,"kept":{"editor":"admin","sealed_secret":"JjsOMzgxiPNuRQcAoPFideh3W5Pw8Dg6Y6vdpgocnwbntXSo3cM8wpSHwKhoTecsZ1OIs3qFCn4ytbdTRQPdv9JhFL3-X4aogxoA5Prj","line":"01a2aada-249b-7659-bb7d-b5b3cf5e8673","saves":0}}');
INSERT INTO public.settings VALUES (255890030295915157, 1, '01a2aada-24ae-7579-ada5-6324a35d3046', '{"id":"01a2aada-24ae-7579-ada5-6324a35d3046","name":"Form suggest","publishable":true,"roles":[],"user":"01a2aada-24ae-7579-ada5-6324a35d3046","form":"suggest","createdAt":1798162752686817,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
INSERT INTO public.settings VALUES (255890030295915157, 4, 'suggest', '{"id":"suggest","definition":"book","title":null,"steps":[{"title":null,"attributes":["title"]}],"origins":["https://example.com"],"successMessage":null,"tokenId":"01a2aada-24ae-7579-ada5-6324a35d3046","revision":2}');
INSERT INTO public.settings VALUES (0, 5, 'schemagate-01a2aada-25f8-75b9-8cb2-72edb0bbf37f', '{"id":"schemagate-01a2aada-25f8-75b9-8cb2-72edb0bbf37f","publishable":false,"n":"snEJu53P3bO9piC8HQyuYL-asl2Q9pwgB8-d2Km99R25P14-_4f6bPbkQqJj_cYarexK5jgtcIB5qRDTG0NUyvh9_RChgLpjSFb0H-jwQCT6XLn5oQMGhmCdPZxN7KeZduwBEql6HW93r6IzZCUNyzKmCnc0mNs-9MfVFCaeZNJYTNRQBxSyd4NmIoaGgNM92gJZkZPVH_PhjH1xN7SSsVjz0i8vHD8UdZKGVLO9INoaJybWfaHIwY-zVqfcO4YOkfDmQQHuT8AOUKoXTI8q1Zwucf54iPiRXcRGf-gzYmjPbGrJwzSi4R7cKf_ozeoHBG-M8wqCMNnuEd9B5StWMw","e":"AQAB","sealed":"ljY-Xi6tkQvLQHFI2YD_qbI7NABbNbS2BKThGPnTWrmJ6L9jv6xuGbV_WeEsy43l53RoM1hkPgoZpBQhvCvWVk1PF9FzufGpqb2fzY3FDbMgYMDJcUXiQPsyMYzibJUtSWHBfBi1Kf9wEx3_ZXEerXU-9kIQQGFDWWGDV7zcGLUa8e4GbpUlfoY5klHTT2FGCDKLXswEgYAw3XlfIlPCmUga_N-W-Yl-eVOWJM8UYY54NsDNIG-KETO0QnfGWskGHfYRs4C9l-a1pwzkBropwa2knoPdWq3jcBJstLloS0eBmH-2hwReazb8CARsSP5Md_UMcUtC27hvxxNwu5qsT5OJn8mR-052y3MBck0DdQ7Igj9wub2kn_MrFlNuKEcDET02OrcGwYU4GoVCfolwNJgKWX-mXDhqGHWEs9QjAYuSqKEMKN_T-zD9Z0vfynq9Aih3Re84qWg75oy7m5glVXdN6VCBAJJVmbvJ9UCfqcAdkupSEAmmgAVQRN49m-gayp2xo5UeolPLEdyNpDzv_vX_DLLi9xMyQe7zzXGjqN-_OCak8FU2k2-7JZVswy6q2KrQ7nnmKQkMFrdq5HQuaW0GgTIRV515hJTABRAK1gsCWDaf8VRzytaYb87fhtP8VOREJct6kT6Hyu9sgCK99GTB-pbwuPDHVVpMkGxQifJJLn7zg4cQ2zGKi8LDOpiE3FRSGhdHTz11SVLVkkOA8u5K5rI7yuWqHDemZvfcjgH50O057g9kkl8PHb2WWlYed54TjXIEyBlZ-I7k1tzVonwTfR-tLuAWcJVUtERRtDxSjn6EXmzJlRC9swLw6ckN4oyadX37q7ZNWJAjoEySh2aIB2cVf19zx5HhsCTzFY_GNHsjmG3R7FOa0T0n-kakWv69lraI6-D8Vwk0ouqjyLZe2EdfDvdtU8jKkP8eEdQmakUT9bZzpIu8Sokg1_dtUgFM47LwCDipZ8oXK94b1Sywo2dh0GvKhurpVm0HdoWI3SwHaCUctaCLRm786fIuaH29airWlN2kFKtK7dp2dYbbbOeTPaqc4elXrb15J7wKi2ZS5yT3L3DTNN9B9h5knXTwg1VbxI5CC1ByiLueOnJaYqpTMrqPpLK_ogkkQfAObZej8VR7lOAV3nzwKgTzvQ9KP8bq9Ufk1vJQQQ1gDg7N87vd3kJrLl3N6C7cQXzkDxaMGV4C-DeDH1jptfKLOjyFTnRd1h4TQgUPs73XQAwA-nM1wae_PwjPAjclW8e0ZcrtsFmwt5mCv-G3dIIUMP4qyVjNSIRJv1rTxCRtLQOAQ6cQCt7SIcjJSjIyy560H-bZb3XHurd0H7IjX1g2vD_8tZmONscaDKdJqhxn951RJe99ThSCL2rnlQXp7v5octe_O0RAhqTAGG6vQJSOe-_U6KJcPJyTvoj4ePYnHZIT7jO5m62b8r7u5cSX1Nr-ZckPKLlr1ze2intmrrV0bcLMd4bDPo9rKupO0bDttdBGFBVyYtBkRg5Tx3ZRBRhBcLnZiKsgC2G5h2ZwEoy9QzZ67gtTdJh3QWV4OnmSX5wx2sfGryY9DpfS0Bv_8pfPNM4t7kW8fQ1uN78-YGzlg4h3hE1wDNWa-JN-Yi4a2n970vl0EZsyMpQEKbxg9DRJTXXnNwugMiTxe9OvTdEsgpow_lnLAbk_0rmgtPh2QufEgfA5EV_Ombgjwe4u13ArpK50RvQBbNgJizfbuKfqpuIgUgmtQFGXYKa9dP0gSqO9FSyE_VI3PEIoxkslcaaKAIednVrFoVGC8NIB1GQsh1ME_VTO_NKcptD0Q-4Suuywb_ocxmBSuW_IEXmund3qof8etuZtOkdCR9m2Bj5GeUS83koUC-Q-Jb895la_2HKU6lFKEnJsrnwKYBCV9MpKXy85C5pfIEUfbKAe2Hcgb2v6k2RM0I5IvRUBAgL72JVE8-o1DscjER3qONRr5rqLfV1_Elz4EA4I1ipxM-Fq1CqFswbtqgluvVcvMQ12-dN8CYn6iCcqxwvfVhckYwVzFBow_i3h2QOsnaJ0CjGpffY0IrIm2vM8INcu9DVPNhC4SR1QB5QDGZPt5NKVYFQrv-cKeKXCw2z7LlF1lWDVEzvBjgzX2uh0e35BxaiuiYCtNbVOpw78zTv1z_uzwQ"}');
INSERT INTO public.settings VALUES (255890030295915157, 1, '01a2aada-25fe-7701-bc5c-267ccd7c0bbd', '{"id":"01a2aada-25fe-7701-bc5c-267ccd7c0bbd","name":"reader","publishable":false,"roles":["reader"],"user":"01a2aada-25fe-7701-bc5c-267ccd7c0bbd","form":null,"createdAt":1798162753022254,"createdBy":{"kind":"admin"},"expiresAt":null,"revokedAt":null}');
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
CREATE INDEX activities_by_transaction ON public.activities USING btree (((org / 1)), transaction_id) WHERE (transaction_id IS NOT NULL);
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
CREATE INDEX records_by_creation ON public.records USING btree (((org * 1)), type_id, created_at DESC, key);
CREATE UNIQUE INDEX records_by_id ON public.records USING btree (((org - 0)), id);
CREATE INDEX records_by_type ON public.records USING btree (((org + 0)), type_id, key);
CREATE INDEX records_by_update ON public.records USING btree (((org / 1)), type_id, updated_at DESC, key);
CREATE INDEX records_by_words ON public.records USING gin (array_to_tsvector(string_to_array(words, ' '::text))) WITH (gin_pending_list_limit='512') WHERE (words <> ''::text);
CREATE INDEX records_deleted ON public.records USING btree (((org | (0)::bigint)), type_id, key) WHERE (deleted_at IS NOT NULL);
