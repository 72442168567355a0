//! Tuning by experiment. Spare variables are fixed at zero, and spare scores ignored.

use core::task::Poll;

use paretune::BlackBox;

use crate::codes::{PARETUNE_ENDING_NONE, of_error, of_finding, paretune_status};
use crate::solver::{
    PARETUNE_REQUEST_BUSY, PARETUNE_REQUEST_FINISHED, PARETUNE_REQUEST_VALUE, Padded, goals,
    paretune_request, within,
};
use crate::state::{State, close, initialize, open, read_padded, status, write, write_first};

pub const PARETUNE_BLACK_BOX_MAX_VARIABLES: usize = 6;
pub const PARETUNE_BLACK_BOX_MAX_SCORES: usize = 4;
pub const PARETUNE_BLACK_BOX_WORDS: usize = 1250;
/// cbindgen:ignore
const CAPACITY: usize = 12;

/// Lowers noisy scores by running experiments.
#[repr(C)]
pub struct paretune_black_box {
    opaque: [u64; PARETUNE_BLACK_BOX_WORDS],
}

impl State for paretune_black_box {
    type Value = Padded<
        BlackBox<f32, PARETUNE_BLACK_BOX_MAX_VARIABLES, PARETUNE_BLACK_BOX_MAX_SCORES, CAPACITY>,
    >;
    const TAG: u32 = u32::from_le_bytes(*b"ptBB");
}

/// A search that minimizes every score within finite bounds, in at most `max_runs` runs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_init(
    search: *mut paretune_black_box,
    variables: u32,
    scores: u32,
    lower: *const f32,
    upper: *const f32,
    start: *const f32,
    max_runs: u32,
) -> paretune_status {
    status(|| unsafe {
        close(search);
        let variables = within(variables, PARETUNE_BLACK_BOX_MAX_VARIABLES)?;
        let functions = within(scores, PARETUNE_BLACK_BOX_MAX_SCORES)?;
        let point = |given| read_padded(given, variables, 0.0);
        let inner = BlackBox::new(point(lower)?, point(upper)?, point(start)?).map_err(of_error)?;
        let inner = &mut initialize(search, || Padded { inner, variables, functions })?.inner;
        inner.set_max_runs(max_runs);
        inner.set_goals(goals(core::ptr::null(), functions)?).map_err(of_error)
    })
}

/// Holds each score at or below its limit, or minimizes it if that is INFINITY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_set_limits(
    search: *mut paretune_black_box,
    limits: *const f32,
) -> paretune_status {
    status(|| unsafe {
        let search = open(search)?;
        search.inner.set_goals(goals(limits, search.functions)?).map_err(of_error)
    })
}

/// The furthest that a run may be from the best point, as a share of the ranges. Default 0.25.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_set_max_step(
    search: *mut paretune_black_box,
    share: f32,
) -> paretune_status {
    status(|| unsafe { open(search) }?.inner.set_max_step(share).map_err(of_error))
}

/// Does one slice of work. PARETUNE_REQUEST_VALUE asks for a run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_ask(
    search: *mut paretune_black_box,
    request: *mut paretune_request,
) -> paretune_status {
    status(|| unsafe {
        let search = &mut open(search)?.inner;
        let (kind, x) = match search.poll() {
            Poll::Ready(Some(x)) => (PARETUNE_REQUEST_VALUE, x),
            Poll::Ready(None) => (PARETUNE_REQUEST_FINISHED, search.best().x),
            Poll::Pending => (PARETUNE_REQUEST_BUSY, [0.0; PARETUNE_BLACK_BOX_MAX_VARIABLES]),
        };
        write(
            request,
            paretune_request::new(
                kind,
                search.report().finding.map_or(PARETUNE_ENDING_NONE, of_finding),
                &x,
            ),
        )
    })
}

/// The run's scores. NAN marks a failed run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_tell(
    search: *mut paretune_black_box,
    scores: *const f32,
) -> paretune_status {
    status(|| unsafe {
        let search = open(search)?;
        search.inner.tell(read_padded(scores, search.functions, 0.0)?).map_err(of_error)
    })
}

/// The best point so far, its scores, and their noise. The last two may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_black_box_best(
    search: *mut paretune_black_box,
    x: *mut f32,
    scores: *mut f32,
    noise: *mut f32,
) -> paretune_status {
    status(|| unsafe {
        let Padded { inner, variables, functions } = open(search)?;
        write_first(x, *variables, &inner.best().x)?;
        _ = write_first(scores, *functions, &inner.best().values);
        write_first(noise, *functions, &inner.report().noise).or(Ok(()))
    })
}
