//! Relations load in batches.

use serde_json::{Value, json};

use crate::support::TestApp;
use crate::support::fixtures::definition;

/// Records "0", "1" and so on, `each` of them for every one of `parents`.
fn children(relation: &str, parents: usize, each: usize) -> Value {
    let child = |n: usize| json!({ "code": n.to_string(), relation: { "externalId": (n / each).to_string() } });
    (0..parents * each).map(child).collect()
}

on_both_databases!(
    async fn the_number_of_statements_does_not_grow_with_the_number_of_parents(mut app: TestApp) {
        app.restart(&["--log", "info,sql=debug"]).await;
        let track = json!({
            "album": { "$ref": "schemas/Album", "x-inverse": "tracks" },
            "genre": { "$ref": "schemas/Genre" },
        });
        app.apply(&[
            definition("Artist", json!({})),
            definition("Genre", json!({})),
            definition("Album", json!({ "artist": { "$ref": "schemas/Artist", "x-inverse": "albums" } })),
            definition("Track", track),
        ])
        .await;
        let codes: Value = (0..275).map(|n| json!({ "code": n.to_string() })).collect();
        let mut tracks = children("album", 275, 1);
        for track in tracks.as_array_mut().unwrap() {
            track["genre"] = json!({ "externalId": track["code"] });
        }
        let create = "mutation($artists: [ArtistInput!]!, $genres: [GenreInput!]!, $albums: [AlbumInput!]!,
                               $tracks: [TrackInput!]!) {
            createArtists(inputs: $artists) { code }
            createGenres(inputs: $genres) { code }
            createAlbums(inputs: $albums) { code }
            createTracks(inputs: $tracks) { code }
        }";
        let records =
            json!({ "artists": codes, "genres": codes, "albums": children("artist", 275, 3), "tracks": tracks });
        app.data_with(create, records).await;

        for nested in [
            "albums(first: 2) { nodes { tracks(first: 3) { nodes { genre { code } } } } }",
            "albums(last: 1, orderBy: [{ code: DESC }]) { totalCount nodes { artist { code } } }",
        ] {
            let [few, all] = [5, 275].map(|count| format!("{{ artists(first: {count}) {{ nodes {{ {nested} }} }} }}"));
            assert_eq!(app.count_statements(&few).await, app.count_statements(&all).await, "{nested}");
        }
    }
);
