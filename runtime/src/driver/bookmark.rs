//! What a search for events leaves with a run, for the next search to go on from.

/// The searches that have ended at one time. It holds for as long as the run is at that time, or is there again.
#[derive(Clone)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
pub struct Bookmark {
    pub time: f64,
    /// The point beside which the functions are evaluated for their keys.
    pub z: Vec<f64>,
    pub marks: Vec<Mark>,
}

/// One event of those searches.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
pub struct Mark {
    /// A number from its function, by which it is recognised in any list.
    pub key: f64,
    pub acts: bool,
    /// The direction of its search.
    pub forwards: bool,
    pub track: Track,
}

/// Where a search stands with one event.
#[derive(Clone, Copy, Default)]
#[cfg_attr(feature = "checkpoint", derive(serde::Serialize, serde::Deserialize))]
pub struct Track {
    /// The function at the present point.
    pub value: f64,
    /// The sign that it counts as having: the last that was more than rounding, or the one that a hit has led to.
    /// It is 0 while there has been none, and `None` before the search has begun.
    pub side: Option<i8>,
    /// The largest rounding that it has had since it came within that of zero. Elsewhere 0.
    pub band: f64,
    /// The time by which it will have reached its side, if it is only on the way there.
    pub blind_until: Option<f64>,
    /// Whether it has been turned back at its zero, and has not got clear of that since.
    pub is_held: bool,
    /// Whether it has a hit at the present point, and is on its way through the zero.
    pub is_passing: bool,
    /// There, the sign of its slope as the search goes, if rounding does not explain its value.
    pub slope: i8,
    /// If a hit there is still to be reported, whether the function was rising.
    pub due: Option<bool>,
    /// Whether the state has been given since `value` was taken, by the user or by an action, and not reached by steps.
    pub is_given: bool,
    /// The time of its last hit, and how many it has had within rounding of that.
    pub last_hits: (f64, u32),
}

impl Bookmark {
    /// Takes in that the run has been given another state or system at `time`.
    pub fn note_change(&mut self, time: f64) {
        if time != self.time {
            self.marks.clear();
        }
        (self.marks.iter_mut()).for_each(|mark| mark.track.is_given = true);
    }

    /// The bits of all its numbers.
    #[cfg(feature = "checkpoint")]
    pub fn words(&self) -> impl Iterator<Item = u64> {
        let of_mark = |Mark { key, track, .. }: &Mark| {
            let (side, (time, count)) = (track.side.unwrap_or(0), track.last_hits);
            let blind = track.blind_until.unwrap_or(0.0);
            [
                *key,
                track.value,
                side.into(),
                track.band,
                blind,
                time,
                count.into(),
            ]
        };
        let point = self.z.iter().copied().chain([self.time]);
        (point.chain(self.marks.iter().flat_map(of_mark))).map(f64::to_bits)
    }
}
