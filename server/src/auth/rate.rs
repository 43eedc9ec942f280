//! Counts each caller's operations in a window that begins with their first.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use clap::Args;
use engine::{Caller, Error, Principal, Result};
use moka::sync::Cache;

use crate::peers::Redis;

const CALLERS_KEPT: u64 = 200_000;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Rate limits")]
pub struct RateSettings {
    /// Operations in a window for each access token or user. 0 is no limit
    #[arg(long, env = "SCHEMAGATE_RATE_LIMIT", default_value_t = 0, value_name = "N")]
    rate_limit: u64,
    /// Operations in a window for each publishable token and address. 0 is no limit
    #[arg(long, env = "SCHEMAGATE_PUBLIC_RATE_LIMIT", default_value_t = 600, value_name = "N")]
    public_rate_limit: u64,
    #[arg(long, env = "SCHEMAGATE_RATE_WINDOW", default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..=86_400), value_name = "SECONDS")]
    rate_window: u64,
    /// How many proxies in front of the server add to X-Forwarded-For
    #[arg(long, env = "SCHEMAGATE_TRUSTED_PROXIES", default_value_t = 0, value_name = "N")]
    pub trusted_proxies: usize,
}

pub struct Rates {
    pub settings: RateSettings,
    redis: Option<Arc<Redis>>,
    /// For when there is no Redis, or it does not answer.
    own: Cache<String, Arc<(Instant, AtomicU64)>>,
}

impl Rates {
    pub fn new(settings: RateSettings, redis: Option<Arc<Redis>>) -> Self {
        let own =
            Cache::builder().max_capacity(CALLERS_KEPT).time_to_live(Duration::from_secs(settings.rate_window)).build();
        Self { settings, redis, own }
    }

    pub async fn spend(&self, caller: &Caller, address: IpAddr, operations: u64) -> Result<()> {
        let (rights, window) = (&caller.rights, Duration::from_secs(self.settings.rate_window));
        let most = if rights.publishable { self.settings.public_rate_limit } else { self.settings.rate_limit };
        if most == 0 || operations == 0 || rights.principal == Principal::Admin {
            return Ok(());
        }
        // One household has a whole /64.
        let network = match address.to_canonical() {
            _ if !rights.publishable => String::new(),
            IpAddr::V4(address) => address.to_string(),
            IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
        };
        let key = format!("schemagate:rate:{}:{network}:{}", caller.org.0, rights.principal.name());
        let shared = match &self.redis {
            Some(redis) => redis.count(&key, operations, window).await,
            None => None,
        };
        let (count, left) = shared.unwrap_or_else(|| {
            let counter = self.own.get_with(key, || Arc::new((Instant::now(), AtomicU64::new(0))));
            (
                counter.1.fetch_add(operations, Ordering::Relaxed) + operations,
                window.saturating_sub(counter.0.elapsed()),
            )
        });
        if count > most { Err(Error::rate_limited((left.as_secs_f64().ceil() as u64).max(1))) } else { Ok(()) }
    }
}
