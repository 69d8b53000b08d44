//! Handing a search on to the next, through the run's [`Bookmark`].

use super::Watch;
use crate::analysis::watcher::Watched;
use crate::driver::engine::Engine;
use crate::driver::{Bookmark, Mark, Track};
use crate::system::Coordinates;

/// The keys of one function may differ by this share, as they do between maths libraries.
const KEY_ROUNDING: f64 = 1e-7;

impl<C: Coordinates> Watch<'_, C> {
    /// A number for each function, from its values at the point of `bookmark` and a little off it. At the point itself,
    /// all those whose hits coincide are zero.
    fn keys(&mut self, bookmark: &Bookmark) -> Vec<f64> {
        let size = bookmark.z.iter().fold(0.0, |size, z| z.abs().max(size));
        let least = 1e-3 * if size > 0.0 { size } else { 1.0 };
        let moved = |i: usize, x: f64| {
            let uneven = 1.0 + (0.618_034 * i as f64).fract();
            x + 1e-6 * uneven * (x.abs() + least)
        };
        let z = Vec::from_iter((1..).zip(&bookmark.z).map(|(i, z)| moved(i, *z)));
        let time = moved(0, bookmark.time);
        let keys = (0..self.tracks.len()).map(|index| {
            let mut function = self.watchers.get(index);
            function.value(time, &z) - 0.5 * function.value(bookmark.time, &bookmark.z)
        });
        keys.map(|key| if key.is_finite() { key } else { 0.0 })
            .collect()
    }

    /// Takes from `bookmark` what earlier searches have left of these events, if they ended at the present time.
    pub fn take_up(&mut self, engine: &Engine, bookmark: &mut Option<Bookmark>) {
        let Some(bookmark) = bookmark.as_mut().filter(|old| old.time == engine.here.time) else {
            return;
        };
        for (index, key) in self.keys(bookmark).into_iter().enumerate() {
            let acts = self.events()[index].acts();
            let is_own = |mark: &Mark| {
                mark.acts == acts && (mark.key - key).abs() <= KEY_ROUNDING * key.abs()
            };
            let Some(place) = bookmark.marks.iter().position(is_own) else {
                continue;
            };
            let Mark {
                forwards,
                mut track,
                ..
            } = bookmark.marks.remove(place);
            if self.is_idle {
                self.forwards = forwards;
            } else if forwards != self.forwards {
                track = Track {
                    side: None,
                    is_passing: false,
                    ..track
                };
            }
            self.tracks[index] = track;
            // A hit is not due any more if the user has moved the state off its zero.
            self.stand(engine, index, |standing| {
                if let Some(rising) = track.due
                    && !(standing.gauge.watched.counts(rising)
                        && (!track.is_given || standing.stays()))
                {
                    standing.track.due = None;
                }
            });
        }
    }

    /// Leaves its events in `bookmark`, beside any others that have been searched for up to the present time.
    pub fn leave(&mut self, engine: &Engine, bookmark: &mut Option<Bookmark>) {
        self.go_on(engine);
        self.prepare(engine);
        bookmark.take_if(|old| old.time != engine.here.time || old.marks.is_empty());
        let bookmark = bookmark.get_or_insert_with(|| Bookmark {
            time: engine.here.time,
            z: engine.here.z.clone(),
            marks: Vec::new(),
        });
        let keys = self.keys(bookmark);
        let marks = (keys.into_iter().zip(self.events()).zip(&self.tracks))
            .filter(|(_, track)| {
                track.value.is_finite() && (track.side.is_some() || track.due.is_some())
            })
            .map(|((key, event), &track)| Mark {
                key,
                acts: event.acts(),
                forwards: self.forwards,
                track,
            });
        bookmark.marks.splice(..0, marks);
    }
}
