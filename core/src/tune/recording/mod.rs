//! A record of any length in fixed memory.

mod bins;
mod despike;

pub(super) use bins::Bin;

use super::noise::{LARGEST_READING, Noise};
use super::{Failure, Field};
use crate::numeric::vector::all_finite;
use crate::numeric::{larger, limited};
use bins::Bins;
use despike::{Despiker, Sample};

/// Pairs of bins that one `tidy` tries to merge. It must come after at least every other sample:
/// with fewer than four to a sample, quick cycles fill the bins before a sweep ends.
const PAIRS: usize = 8;

/// A recording with more bins than this is a host's, which has time to spare.
const MOST_DEVICE_BINS: usize = 256;

/// How the plant stood when the recording began.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) enum Start {
    AtRest,
    /// On its way to another level.
    Drifting,
    /// In any state at all.
    Moving,
}

/// A recording's contents, whatever its capacity.
pub(super) struct Series<'a> {
    parts: [&'a [Bin]; 2],
    pub first_output: f32,
    pub noise: Noise,
    pub samples: u32,
    /// The bins hold the output plus this many seconds of its rate.
    pub lead: f32,
    capacity: usize,
    /// Where an experiment has seen it.
    pub start: Option<Start>,
}

impl Series<'_> {
    pub fn is_on_host(&self) -> bool {
        self.capacity > MOST_DEVICE_BINS
    }

    pub fn len(&self) -> usize {
        self.parts[0].len() + self.parts[1].len()
    }

    pub fn get(&self, index: usize) -> Option<&Bin> {
        let [early, late] = self.parts;
        early.get(index).or_else(|| late.get(index - early.len()))
    }

    /// Whether the output reverses or stands still in this bin or the one before.
    pub fn reverses_at(&self, index: usize) -> bool {
        let output =
            |back| self.get((index + 1).wrapping_sub(back)).map_or(f32::NAN, |bin| bin.output);
        let [next, this, last, older] = [0, 1, 2, 3].map(output);
        (next - this) * (this - last) <= 0.0 || (this - last) * (last - older) <= 0.0
    }
}

/// A plant's input and output, averaged over at most `BINS` bins of time.
///
/// Bins are narrow just after the input moves and wide where it has long stood still, and merge as
/// room runs out. So it takes any time scale and any spacing of samples, and no sample is wasted:
/// all of them average out noise. Spikes and bursts of up to three samples are removed first.
/// 192 bins suit a device; a host can afford 2,048.
///
/// ```
/// use paretune::tune::{Recording, Tuner};
///
/// let (mut recording, mut output) = (Recording::<192>::new(), 20.0);
/// for second in 0..900 {
///     let input = if second < 50 { 0.0 } else { 100.0 };
///     recording.push(1.0, input, output)?;
///     output += (20.0 + 0.4 * input - output) / 140.0;
/// }
/// let fit = Tuner::new().identify(&recording)?;
/// assert!((fit.model.gain() - 0.4).abs() < 0.01);
/// # Ok::<(), paretune::tune::Failure>(())
/// ```
#[derive(Clone, Debug)]
pub struct Recording<const BINS: usize = 192> {
    samples: u32,
    /// The first and the latest sample to come out of the despiker.
    ends: Option<(Sample, Sample)>,
    despiker: Despiker,
    bins: Bins<BINS>,
}

impl<const BINS: usize> Recording<BINS> {
    /// An empty recording.
    pub const fn new() -> Self {
        const { assert!(BINS >= 32 && BINS.is_multiple_of(2), "BINS must be even and at least 32") };
        Self { samples: 0, ends: None, despiker: Despiker::NEW, bins: Bins::new() }
    }

    /// Empties it. Bins start `width` seconds wide; zero means as wide as the first interval.
    pub fn clear(&mut self, width: f32) {
        (self.samples, self.ends, self.despiker) = (0, None, Despiker::NEW);
        self.bins.clear(limited(width, 0.0, 1e9));
    }

    /// Adds a sample: `elapsed` seconds after the last, the output read this, and the input was then
    /// set to this. A sample that is not finite or beyond 1e15 is refused, and nothing changes.
    pub fn push(&mut self, elapsed: f32, input: f32, output: f32) -> Result<(), Failure> {
        let in_range =
            elapsed >= 0.0 && larger(larger(elapsed, input.abs()), output.abs()) <= LARGEST_READING;
        Field::Sample.require(in_range && all_finite(&[input, output]))?;
        self.push_or_bridge(elapsed, input, output);
        self.tidy();
        Ok(())
    }

    pub(super) fn is_short_of_room(&self) -> bool {
        self.bins.is_short_of_room()
    }

    /// As many steps of making room as a control tick has time for.
    pub(super) fn tidy(&mut self) {
        self.bins.tidy(PAIRS);
    }

    /// A `push` unchecked, with NaN for a missing output, and without making room for more.
    pub(super) fn push_or_bridge(&mut self, elapsed: f32, input: f32, output: f32) {
        self.samples = self.samples.saturating_add(1);
        let Some(sample) = self.despiker.push(Sample { elapsed, input, output }) else {
            return;
        };
        let Some((first, last)) = &mut self.ends else {
            self.ends = Some((sample, sample));
            return;
        };
        if sample.elapsed >= 1e-12 {
            // The mean of the output half a sample ahead, which at the usual spacing is the later
            // sample alone. The earlier one's noise may have set this input, and would bias a fit.
            let change = sample.output - last.output;
            let lead = 0.5 * (self.bins.narrowest(sample.elapsed) / sample.elapsed - 1.0);
            let output = (sample.output - first.output) + lead * change;
            self.bins.push(Bin { width: sample.elapsed, input: last.input - first.input, output });
        }
        *last = sample;
    }

    /// The sensor's standard deviation, estimated from sample to sample.
    pub fn noise(&self) -> f32 {
        self.despiker.estimator.noise()
    }

    pub(super) fn series(&self) -> Series<'_> {
        Series {
            parts: self.bins.parts(),
            first_output: self.ends.map_or(0.0, |(first, _)| first.output),
            noise: self.despiker.estimator.estimate(),
            samples: self.samples,
            lead: 0.5 * self.bins.narrowest(0.0),
            capacity: BINS,
            start: None,
        }
    }
}

impl<const BINS: usize> Default for Recording<BINS> {
    fn default() -> Self {
        Self::new()
    }
}
