//! Ordinary numbers and dates, and those at which code and databases break.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::app::shape::Range;

const LARGEST_EXACT: f64 = 9_007_199_254_740_991.0;
const DAY: f64 = 86_400_000.0;
/// The start of 2024, and of the year 10000.
const RECENT: f64 = 1_704_067_200_000.0;
const YEAR_10000: f64 = 253_402_300_800_000.0;
/// Every value of a range with no more than this is tried.
const SMALL_RANGE: f64 = 64.0;

/// The large ones come last: they may hang a procedure, which ends its testing.
#[rustfmt::skip]
const AWKWARD: [f64; 36] = [
    0.0, -1.0, 0.5, 1.0, 2.0, 101.0, 1000.0, 3.0, -0.5, 0.1, 19.99, 1.005, 1e-7, 7.0, 10.0, 12.0, 13.0, 24.0,
    32.0, 60.0, 100.0, 256.0, -100.0, 32768.0, 65536.0, 1e6, LARGEST_EXACT, -LARGEST_EXACT, 1e21, f64::MAX,
    -f64::MAX, 5e-324, 4_294_967_296.0, -2_147_483_649.0, 2_147_483_648.0, 2_147_483_647.0,
];

pub fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() <= LARGEST_EXACT { json!(value as i64) } else { json!(value) }
}

pub fn bigint(value: f64) -> Value {
    json!({"$bigint": format!("{:.0}", value.clamp(-1e40, 1e40) + 0.0)})
}

pub fn date(milliseconds: f64) -> Value {
    let since_1970 = Duration::from_millis(milliseconds.clamp(0.0, YEAR_10000 - 1.0) as u64);
    json!({"$date": humantime::format_rfc3339_millis(UNIX_EPOCH + since_1970).to_string()})
}

impl Range {
    pub fn allows(&self, value: f64) -> bool {
        let is_on_step = |step: f64| ((value / step).round() * step - value).abs() < step * 1e-9;
        value.is_finite() && (self.min..=self.max).contains(&value) && self.step.is_none_or(is_on_step)
    }

    /// The allowed value that is nearest to this one.
    fn nearest(&self, value: f64) -> f64 {
        let value = value.clamp(self.min, self.max);
        let Some(step) = self.step else { return value };
        let steps = (value / step).round().max((self.min / step).ceil()).min((self.max / step).floor());
        // Dividing gives 0.07 where multiplying gives 0.07000000000000001.
        if step < 1.0 { steps / step.recip() } else { steps * step }
    }

    pub fn ordinary(&self, random: &mut Rng) -> f64 {
        let small = f64::from(random.u8(1..=5));
        let unit = self.step.unwrap_or(1.0).max(1.0);
        self.nearest(if self.min > 1.0 { self.min + small * unit } else { small * unit })
    }

    /// Any allowed value, with small ones as likely as large ones.
    pub fn any(&self, random: &mut Rng) -> f64 {
        let width = self.max - self.min;
        let value = match random.bool() {
            true if width <= 1e6 => self.min + random.f64() * width,
            _ => 10_f64.powf(random.f64() * 4.0) * if random.u8(..6) == 0 { -1.0 } else { 1.0 },
        };
        self.nearest(if random.bool() { value.round() } else { (value * 100.0).round() / 100.0 })
    }

    /// A limit, zero, or a number beside `hint`. Now and then `None`, for an ordinary one.
    pub fn corner(&self, hint: Option<f64>, random: &mut Rng) -> Option<f64> {
        let near = |limit: f64, otherwise| if limit.abs() <= 1e6 { self.nearest(limit) } else { otherwise };
        let beside = hint.map(|hint| hint + f64::from(random.i8(-1..=1)) * self.step.unwrap_or(1.0));
        let ends = [near(self.min, -1.0), near(self.max, 1000.0), 0.0].into_iter().chain(beside);
        let mut choices: Vec<_> = ends.filter(|it| self.allows(*it)).map(Some).collect();
        choices.push(None);
        random.choice(choices).flatten()
    }

    /// `hints` are numbers that the procedure's code compares with.
    pub fn edges(&self, hints: impl Iterator<Item = f64>) -> Vec<f64> {
        let (min, max, step) = (self.nearest(self.min), self.nearest(self.max), self.step.unwrap_or(1.0));
        let (near, far): (Vec<f64>, Vec<f64>) =
            [min, max, min + step, max - step].iter().partition(|it| it.abs() <= 1e6);
        let is_small = (max - min) / step <= SMALL_RANGE;
        let each = (0..SMALL_RANGE as u8).filter(|_| is_small).map(|at| min + f64::from(at) * step);
        let hinted = hints.flat_map(|hint| [hint, hint + step, hint - step]);
        let (first, rest) = AWKWARD.split_at(7);
        let mut edges = Vec::new();
        for value in
            near.into_iter().chain(first.to_vec()).chain(hinted).chain(each).chain(rest.to_vec()).chain(far)
        {
            if self.allows(value) && !edges.contains(&value) {
                edges.push(value);
            }
        }
        edges
    }

    pub fn ordinary_date(&self, random: &mut Rng) -> Value {
        let start = if self.min > RECENT { self.min } else { RECENT.min(self.max - 2000.0 * DAY) };
        date((start + f64::from(random.u16(1..2000)) * DAY).clamp(self.min, self.max))
    }

    pub fn date_edges(&self) -> Vec<Value> {
        let days = [59.0, 30.0, 365.0, 0.0, 5.0, 6.0, 27_000.0].map(|day| RECENT + day * DAY);
        let inside = [self.min, self.max, 0.0, 2_147_483_648_000.0, YEAR_10000 - 1.0].into_iter().chain(days);
        // `humantime` writes only the years from 1970 to 9999.
        let outside = [
            (-1.0, "1969-12-31T23:59:59.999Z"),
            (8.64e15, "+275760-09-13T00:00:00.000Z"),
            (-62_167_219_200_000.0, "0000-01-01T00:00:00.000Z"),
            (-8.64e15, "-271821-04-20T00:00:00.000Z"),
        ];
        let outside =
            outside.into_iter().filter(|(at, _)| self.allows(*at)).map(|(_, text)| json!({"$date": text}));
        inside.filter(|at| self.allows(*at)).map(date).chain(outside).collect()
    }
}
