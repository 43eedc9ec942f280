//! Which addresses the gateway may call on a tenant's behalf.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::LazyLock;

use ipnet::IpNet;

/// The ranges that IANA sets aside, which lead into the gateway's own network or nowhere.
static NOT_PUBLIC: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let ranges = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.0.2.0/24 \
        192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
        ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 3fff::/20";
    ranges.split_whitespace().filter_map(|range| range.parse().ok()).collect()
});

pub fn is_allowed(address: IpAddr, opened: &[IpNet]) -> bool {
    let address = unwrapped(address);
    opened.iter().any(|range| range.contains(&address)) || !NOT_PUBLIC.iter().any(|range| range.contains(&address))
}

/// The IPv4 address that an IPv6 one leads to, by mapping, NAT64 or 6to4.
fn unwrapped(address: IpAddr) -> IpAddr {
    let IpAddr::V6(outer) = address else { return address };
    match outer.segments() {
        [0, 0, 0, 0, 0, 0xffff, ..] | [0x64, 0xff9b, 0, 0, 0, 0, ..] => {
            Ipv4Addr::from_bits(outer.to_bits() as u32).into()
        }
        [0x2002, ..] => Ipv4Addr::from_bits((outer.to_bits() >> 80) as u32).into(),
        _ => address,
    }
}
