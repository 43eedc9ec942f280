//! A small set of definitions in each format.

use serde_json::{Value, json};

pub const BERTH_ID: &str = "6f1c1d0e-52a8-4c0b-9a57-0d5b3c7e4a11";

pub fn reach() -> Vec<Value> {
    let berth = json!({
        "id": BERTH_ID, "name": "Berth", "plural_name": "Berths", "category": "mooring_schema", "external_id_field": "id",
        "schema": { "type": "object", "required": ["id", "length"], "properties": {
            "id": { "type": "string" },
            "length": { "type": "number" },
            "state": { "type": "string", "enum": ["free", "let"], "default": "free" },
        } },
    });
    let skipper = json!({
        "name": "boat-skipper", "description": "Keeps a boat here.", "category": "user_schema", "external_id_field": "id",
        "reference_schemas": ["berth", BERTH_ID],
        "schema": { "type": "object", "required": ["id"], "properties": {
            "id": { "type": "string" },
            "rank": { "type": "string", "default": "mate" },
            "home": { "$ref": "reach:schemas/BERTH" },
            "visited": { "type": "array", "items": { "$ref": format!("reach:schemas/{BERTH_ID}") } },
            "tutor": { "$ref": "reach:schemas/boat-skipper" },
        } },
    });
    vec![skipper, berth]
}

pub fn endgrate() -> Value {
    json!({ "endgrate_type": "hr-new_hire", "type": "object", "required": ["email"], "properties": {
        "email": { "type": "string", "format": "email" },
        "badge": { "type": "string" },
        "age": { "type": "number" },
        "remote": { "type": "boolean", "default": false },
        "born": { "type": "string", "format": "date" },
        "starts": { "type": "string", "format": "time" },
        "signed": { "type": "string", "format": "date-time", "default": "2020-01-01 00:00:00" },
        "desk": { "type": "string", "oneOf": [
            { "const": "N", "title": "North wing" }, { "const": "S", "title": "South wing" }, { "const": "", "title": "None" },
        ] },
        "kit": { "type": "object", "properties": { "screens": { "type": "integer" } } },
        "skills": { "type": "array", "items": { "type": "string" } },
    } })
}

pub fn clarify() -> Vec<Value> {
    let workspace = json!({ "data": {
        "core/person": { "properties": { "name": { "type": "text" }, "nicknames": { "type": "collection" } } },
        "entities/vineyard": { "properties": { "hectares": { "type": "number" } } },
    } });
    let tasting = json!({
        "name": "Wine Tasting", "plural": "Wine Tastings",
        "properties": {
            "theme": { "type": "text", "title": "Theme" },
            "stage": { "type": "select", "enum": ["Planned", "Held"] },
            "day": { "type": "date" },
            "booked": { "type": "date-time" },
        },
        "relationships": [
            { "name": "host", "title": "Host", "target": "entities/vineyard", "cardinality": "one" },
            { "name": "guests", "target": "core/person", "cardinality": "many" },
        ],
    });
    vec![workspace, tasting]
}

pub fn active_campaign() -> Value {
    json!({ "schema": {
        "slug": "bike-rentals", "labels": { "singular": "Bike rental", "plural": "Bike rentals" },
        "fields": [
            { "id": "frame-no", "type": "text", "required": true, "labels": { "singular": "Frame", "plural": "Frames" } },
            { "id": "remarks", "type": "textarea" },
            { "id": "hours-out", "type": "number", "scale": 1 },
            { "id": "day", "type": "date" },
            { "id": "returned", "type": "datetime" },
            { "id": "day-rate", "type": "currency", "defaultCurrency": "CHF" },
            { "id": "size", "type": "dropdown", "options": [{ "id": "s1", "value": "Small" }, { "id": "s2", "value": "Large" }] },
            { "id": "extras", "type": "multiselect", "options": [{ "id": "e1", "value": "lock" }, { "id": "e2", "value": "child-seat" }] },
        ],
        "relationships": [{ "id": "primary-contact", "namespace": "contacts", "hasMany": false }],
    } })
}

pub fn zaius() -> Vec<Value> {
    let seats = json!({ "name": "seats", "alias": "seat", "display_name": "Seats", "fields": [
        { "name": "hall", "type": "text", "primary_key": true },
        { "name": "number", "type": "number", "primary": true },
        { "name": "aisle", "type": "boolean" },
    ] });
    let bookings = json!({
        "name": "seat_bookings", "display_name": "Bookings",
        "fields": [
            { "name": "booking_id", "type": "string", "primary": true },
            { "name": "hall", "type": "string" },
            { "name": "seat_number", "type": "number" },
            { "name": "made", "type": "timestamp", "display_name": "Made at" },
            { "name": "taste", "type": "vector" },
        ],
        "relations": [{ "name": "seat", "child_object": "seats", "join_fields": [
            { "parent": "seat_number", "child": "number" }, { "parent": "hall", "child": "hall" },
        ] }],
    });
    vec![seats, bookings]
}

pub fn attributes() -> Value {
    json!({ "slug": "meter", "name": "Meter", "plural": "Meters", "icon": "gauge", "attributes": [
        { "name": "serial", "label": "Serial", "required": true, "sortable": true, "group": "Device", "order": 2,
          "description": "On the lid.", "render_condition": "medium = \"gas\"", "layout": "half_width", "ours": { "a": [1] } },
        { "name": "medium", "type": "select", "options": ["gas", "water"], "default_value": "gas" },
        { "name": "fee", "type": "currency", "currency": [{ "code": "EUR" }] },
        { "name": "alerts", "type": "email", "repeatable": true },
        { "name": "twin", "type": "relation", "relation_type": "has_one", "allowedSchemas": ["meter"] },
    ] })
}

pub fn json_schema() -> Vec<Value> {
    let spot = json!({ "title": "Spot", "$schema": "http://json-schema.org/draft-07/schema#", "type": "object",
        "definitions": { "degrees": { "type": "number", "maximum": 90 } },
        "properties": { "north": { "$ref": "#/definitions/degrees" } } });
    let buoy = json!({ "name": "Buoy", "external_id_field": "code", "schema": { "type": "object", "properties": {
        "code": { "type": "string" },
        "colour": { "enum": ["red", "green"] },
        "spot": { "$ref": "schemas/Spot" },
        "next": { "$ref": "schemas/Buoy", "type": ["string", "null"] },
    } } });
    vec![spot, buoy]
}

pub fn all() -> Vec<Value> {
    [reach(), clarify(), zaius(), json_schema(), vec![endgrate(), active_campaign(), attributes()]].concat()
}
