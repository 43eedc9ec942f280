//! Each question in GraphQL and in SQL. The files are in key order, so a table's key stands for order of creation.

pub const QUERIES: &[(&str, &str)] = &[
    ("{ invoices { aggregate { count sum { Total } } } }", "SELECT 412, '2328.60'"),
    (
        "{ invoiceGroups(by: [BillingCountry]) { key { BillingCountry } count sum { Total } max { Total } } }",
        "SELECT BillingCountry, count(*), printf('%.2f', sum(Total)), printf('%.2f', max(Total))
         FROM Invoice GROUP BY 1 ORDER BY 1",
    ),
    (
        "{ trackGroups(by: [genre]) { key { genre { Name } } count sum { Bytes UnitPrice } min { Name } } }",
        "SELECT g.Name, count(*), sum(Bytes), printf('%.2f', sum(UnitPrice)), min(t.Name)
         FROM Track t JOIN Genre g USING (GenreId) GROUP BY GenreId ORDER BY GenreId",
    ),
    (
        "{ invoiceGroups(by: [InvoiceDate_MONTH]) { key { InvoiceDate_MONTH } count sum { Total } } }",
        "SELECT date(InvoiceDate, 'start of month'), count(*), printf('%.2f', sum(Total))
         FROM Invoice GROUP BY 1 ORDER BY 1",
    ),
    (
        "{ customers(first: 100) { nodes { invoices { aggregate { count sum { Total } } } } } }",
        "SELECT count(*), printf('%.2f', sum(Total)) FROM Invoice GROUP BY CustomerId ORDER BY CustomerId",
    ),
    (r#"{ artists { nodes { ArtistId Name } } }"#, "SELECT ArtistId, Name FROM Artist ORDER BY ArtistId LIMIT 50"),
    (
        r#"{ track(externalId: "1234") { Name Bytes UnitPrice album { Title artist { Name } } genre { Name } } }"#,
        "SELECT t.Name, Bytes, printf('%.2f', UnitPrice), Title, a.Name, g.Name
         FROM Track t JOIN Album USING (AlbumId) JOIN Artist a USING (ArtistId) JOIN Genre g USING (GenreId)
         WHERE TrackId = 1234",
    ),
    (
        r#"{ artists(orderBy: [{ Name: DESC }], first: 1000) { nodes { Name } } }"#,
        "SELECT Name FROM Artist ORDER BY Name DESC",
    ),
    (
        r#"{ albums(orderBy: [{ Title: ASC }], offset: 100, first: 20) { nodes { Title } } }"#,
        "SELECT Title FROM Album ORDER BY Title, AlbumId LIMIT 20 OFFSET 100",
    ),
    (
        r#"{ tracks(filter: { Milliseconds: { gte: 300000, lt: 301000 } }) { nodes { TrackId Milliseconds } } }"#,
        "SELECT TrackId, Milliseconds FROM Track WHERE Milliseconds >= 300000 AND Milliseconds < 301000 ORDER BY 1",
    ),
    (
        r#"{ tracks(filter: { Bytes: { gt: 500000000 } }, orderBy: [{ Bytes: DESC }]) { nodes { TrackId } } }"#,
        "SELECT TrackId FROM Track WHERE Bytes > 500000000 ORDER BY Bytes DESC, TrackId LIMIT 50",
    ),
    (
        r#"{ tracks(filter: { Composer: { isNull: true } }) { totalCount } }"#,
        "SELECT count(*) FROM Track WHERE Composer IS NULL",
    ),
    (
        r#"{ tracks(filter: { Composer: { ne: "U2" } }) { totalCount } }"#,
        "SELECT count(*) FROM Track WHERE Composer IS NOT 'U2'",
    ),
    (
        r#"{ tracks(filter: { Name: { contains: "%" } }) { nodes { Name } } }"#,
        "SELECT Name FROM Track WHERE instr(Name, '%') ORDER BY TrackId",
    ),
    (
        r#"{ tracks(filter: { Name: { icontains: "LOVE" }, _not: { Name: { endsWith: "Love" } } }) { totalCount } }"#,
        "SELECT count(*) FROM Track WHERE Name LIKE '%love%' AND Name NOT GLOB '*Love'",
    ),
    (
        r#"{ customers(filter: { City: { ieq: "SÃO PAULO" } }) { nodes { FirstName LastName } } }"#,
        "SELECT FirstName, LastName FROM Customer WHERE City = 'São Paulo' ORDER BY CustomerId",
    ),
    (
        r#"{ customers(filter: { State: { notIn: ["CA", "SP"] }, Country: { in: ["USA", "Brazil", "France"] } }) {
            nodes { CustomerId State } } }"#,
        "SELECT CustomerId, State FROM Customer
         WHERE (State IS NULL OR State NOT IN ('CA', 'SP')) AND Country IN ('USA', 'Brazil', 'France') ORDER BY 1",
    ),
    (
        r#"{ invoices(filter: { Total: { gte: "13.86" } }, orderBy: [{ Total: DESC }]) {
            nodes { InvoiceId Total } } }"#,
        "SELECT InvoiceId, printf('%.2f', Total) FROM Invoice WHERE Total > 13.855 ORDER BY Total DESC, 1 LIMIT 50",
    ),
    (
        r#"{ invoices(filter: { InvoiceDate: { gte: "2021-02-01T02:00:00+02:00", lt: "2021-04-01T00:00:00Z" } }) {
            nodes { InvoiceId InvoiceDate } } }"#,
        "SELECT InvoiceId, strftime('%Y-%m-%dT%H:%M:%SZ', InvoiceDate) FROM Invoice
         WHERE InvoiceDate >= '2021-02-01' AND InvoiceDate < '2021-04-01' ORDER BY 1",
    ),
    (
        r#"{ tracks(filter: { album: { artist: { Name: { startsWith: "Led" } } } }, first: 500) { nodes { Name } } }"#,
        "SELECT t.Name FROM Track t JOIN Album USING (AlbumId) JOIN Artist a USING (ArtistId)
         WHERE a.Name GLOB 'Led*' ORDER BY TrackId",
    ),
    (
        r#"{ tracks(filter: { _or: [{ genre: { Name: { eq: "Opera" } } }, { UnitPrice: { gt: 0.99 } }] }) {
            totalCount } }"#,
        "SELECT count(*) FROM Track JOIN Genre g USING (GenreId) WHERE g.Name = 'Opera' OR UnitPrice > 0.995",
    ),
    (
        r#"{ artists(filter: { albums: { some: { tracks: { some: { genre: { Name: { eq: "Jazz" } } } } } } }) {
            nodes { Name } } }"#,
        "SELECT Name FROM Artist WHERE ArtistId IN (
            SELECT ArtistId FROM Album JOIN Track USING (AlbumId) JOIN Genre g USING (GenreId) WHERE g.Name = 'Jazz')
         ORDER BY ArtistId",
    ),
    (
        r#"{ artists(filter: { albums: { none: { AlbumId: { gte: 0 } } } }, first: 100) { nodes { ArtistId } } }"#,
        "SELECT ArtistId FROM Artist WHERE ArtistId NOT IN (SELECT ArtistId FROM Album) ORDER BY 1",
    ),
    (
        r#"{ albums(filter: { tracks: { every: { Milliseconds: { gt: 400000 } } } }) { nodes { AlbumId } } }"#,
        "SELECT AlbumId FROM Album WHERE AlbumId NOT IN (SELECT AlbumId FROM Track WHERE Milliseconds <= 400000)
         ORDER BY 1 LIMIT 50",
    ),
    (
        r#"{ playlists(filter: { entries: { some: { track: { genre: { Name: { eq: "Classical" } } } } } }) {
            nodes { PlaylistId } } }"#,
        "SELECT DISTINCT PlaylistId FROM PlaylistTrack JOIN Track USING (TrackId) JOIN Genre g USING (GenreId)
         WHERE g.Name = 'Classical' ORDER BY 1",
    ),
    (
        r#"{ customers(filter: { supportRep: { manager: { LastName: { eq: "Edwards" } } }
                                 invoices: { some: { Total: { gt: 20 } } } }) { nodes { Email } } }"#,
        "SELECT c.Email FROM Customer c
         JOIN Employee rep ON rep.EmployeeId = SupportRepId JOIN Employee boss ON boss.EmployeeId = rep.ReportsTo
         WHERE boss.LastName = 'Edwards' AND CustomerId IN (SELECT CustomerId FROM Invoice WHERE Total > 20)
         ORDER BY CustomerId",
    ),
    (
        r#"{ employees(orderBy: [{ manager: { LastName: DESC } }]) { nodes { LastName manager { LastName } } } }"#,
        "SELECT e.LastName, boss.LastName FROM Employee e LEFT JOIN Employee boss ON boss.EmployeeId = e.ReportsTo
         ORDER BY boss.LastName DESC NULLS LAST, e.EmployeeId",
    ),
    (
        r#"{ employees(filter: { manager: { _isNull: true } }) {
            nodes { LastName reports { nodes { LastName reports { nodes { LastName } } } } } } }"#,
        "SELECT a.LastName, b.LastName, c.LastName FROM Employee a
         JOIN Employee b ON b.ReportsTo = a.EmployeeId JOIN Employee c ON c.ReportsTo = b.EmployeeId
         WHERE a.ReportsTo IS NULL ORDER BY b.EmployeeId, c.EmployeeId",
    ),
    (
        r#"{ playlists { nodes { Name entries { totalCount } } } }"#,
        "SELECT Name, count(TrackId) FROM Playlist LEFT JOIN PlaylistTrack USING (PlaylistId)
         GROUP BY PlaylistId ORDER BY PlaylistId",
    ),
    (
        r#"{ genres { nodes { Name tracks(filter: { Composer: { isNull: false } }, first: 1) { totalCount } } } }"#,
        "SELECT g.Name, count(Composer) FROM Genre g LEFT JOIN Track USING (GenreId) GROUP BY GenreId ORDER BY GenreId",
    ),
    (
        r#"{ artists(first: 275) { nodes { Name albums(first: 2) { nodes { Title
            tracks(first: 3) { nodes { Name genre { Name } } } } } } } }"#,
        "SELECT a.Name, Title, t.Name, g.Name FROM Artist a
         JOIN (SELECT *, row_number() OVER (PARTITION BY ArtistId ORDER BY AlbumId) n FROM Album) al USING (ArtistId)
         JOIN (SELECT *, row_number() OVER (PARTITION BY AlbumId ORDER BY TrackId) n FROM Track) t USING (AlbumId)
         JOIN Genre g USING (GenreId) WHERE al.n <= 2 AND t.n <= 3 ORDER BY ArtistId, AlbumId, TrackId",
    ),
    (
        r#"{ genres { nodes { GenreId tracks(orderBy: [{ Milliseconds: ASC }], last: 2) { nodes { TrackId } } } } }"#,
        "SELECT GenreId, TrackId FROM (
            SELECT *, row_number() OVER (PARTITION BY GenreId ORDER BY Milliseconds DESC, TrackId DESC) n FROM Track)
         WHERE n <= 2 ORDER BY GenreId, Milliseconds, TrackId",
    ),
    (
        r#"{ customer(externalId: "5") { invoices(orderBy: [{ InvoiceDate: DESC }]) {
            nodes { InvoiceId lines { nodes { UnitPrice Quantity track { Name mediaType { Name } } } } } } } }"#,
        "SELECT InvoiceId, printf('%.2f', l.UnitPrice), Quantity, t.Name, m.Name
         FROM Invoice JOIN InvoiceLine l USING (InvoiceId) JOIN Track t USING (TrackId)
         JOIN MediaType m USING (MediaTypeId) WHERE CustomerId = 5 ORDER BY InvoiceDate DESC, InvoiceId, InvoiceLineId",
    ),
];

/// The query, the size of a page, and the SQL for all pages together.
pub const WALKS: &[(&str, usize, &str)] = &[
    (
        r#"{ tracks(orderBy: [{ Name: ASC }], PAGE) { nodes { TrackId } INFO } }"#,
        700,
        "SELECT TrackId FROM Track ORDER BY Name, TrackId",
    ),
    (
        r#"{ tracks(orderBy: [{ Composer: DESC }], PAGE) { nodes { TrackId } INFO } }"#,
        600,
        "SELECT TrackId FROM Track ORDER BY Composer DESC NULLS LAST, TrackId",
    ),
    (
        r#"{ invoices(orderBy: [{ Total: DESC }, { BillingState: ASC }], PAGE) { nodes { InvoiceId } INFO } }"#,
        45,
        "SELECT InvoiceId FROM Invoice ORDER BY Total DESC, BillingState NULLS LAST, InvoiceId",
    ),
    (
        r#"{ albums(orderBy: [{ artist: { Name: DESC } }, { Title: ASC }], PAGE) { nodes { AlbumId } INFO } }"#,
        60,
        "SELECT AlbumId FROM Album JOIN Artist USING (ArtistId) ORDER BY Name DESC, Title, AlbumId",
    ),
    (
        r#"{ invoiceLines(filter: { invoice: { customer: { Country: { eq: "Norway" } } } }, PAGE) {
            nodes { InvoiceLineId track { Name } } INFO } }"#,
        19,
        "SELECT InvoiceLineId, Name FROM InvoiceLine JOIN Invoice USING (InvoiceId) JOIN Customer USING (CustomerId)
         JOIN Track USING (TrackId) WHERE Country = 'Norway' ORDER BY 1",
    ),
];
