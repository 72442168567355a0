//! The solver's ask and tell. Spare variables are fixed at zero, and spare functions ignored.

use paretune::{Function, Goal, Request, Settings, Solver};

use crate::codes::{
    PARETUNE_ENDING_NONE, PARETUNE_INVALID_ARGUMENT, of_error, of_status, paretune_ending,
    paretune_status,
};
use crate::state::{
    Outcome, State, close, initialize, open, read_padded, status, write, write_first,
};

pub const PARETUNE_SOLVER_MAX_VARIABLES: usize = 8;
pub const PARETUNE_SOLVER_MAX_FUNCTIONS: usize = 8;
pub const PARETUNE_SOLVER_WORDS: usize = 680;
/// cbindgen:ignore
const CAPACITY: usize = 24;

pub const PARETUNE_REQUEST_VALUE: u32 = 0;
pub const PARETUNE_REQUEST_SUBGRADIENT: u32 = 1;
/// It did one slice of its own work. Ask again.
pub const PARETUNE_REQUEST_BUSY: u32 = 2;
pub const PARETUNE_REQUEST_FINISHED: u32 = 3;

/// What a solver or a black box needs next.
#[repr(C)]
pub struct paretune_request {
    /// A PARETUNE_REQUEST value.
    pub kind: u32,
    /// Which function, from zero. A black box asks for all at once.
    pub function: u32,
    pub ending: paretune_ending,
    pub x: [f32; PARETUNE_SOLVER_MAX_VARIABLES],
}

impl paretune_request {
    pub(crate) fn new(kind: u32, ending: paretune_ending, point: &[f32]) -> Self {
        Self {
            kind,
            function: 0,
            ending,
            x: core::array::from_fn(|i| point.get(i).copied().unwrap_or(0.0)),
        }
    }
}

/// Something made for the largest size, and how much of it is in use.
pub struct Padded<T> {
    pub(crate) inner: T,
    pub(crate) variables: usize,
    pub(crate) functions: usize,
}

pub(crate) fn within(count: u32, most: usize) -> Outcome<usize> {
    Some(count as usize).filter(|count| (1..=most).contains(count)).ok_or(PARETUNE_INVALID_ARGUMENT)
}

/// An infinite limit minimizes its function, as do null `limits`.
pub(crate) unsafe fn goals<const K: usize>(
    limits: *const f32,
    count: usize,
) -> Outcome<[Goal<f32>; K]> {
    let limits: [f32; K] =
        unsafe { read_padded(limits, if limits.is_null() { 0 } else { count }, f32::INFINITY) }?;
    Ok(core::array::from_fn(|i| match limits[i] {
        _ if i >= count => Goal::Ignore,
        f32::INFINITY => Goal::Minimize,
        limit => Goal::AtMost(limit),
    }))
}

/// Lowers several functions at once, given their values and subgradients.
#[repr(C)]
pub struct paretune_solver {
    opaque: [u64; PARETUNE_SOLVER_WORDS],
}

impl State for paretune_solver {
    type Value =
        Padded<Solver<f32, PARETUNE_SOLVER_MAX_VARIABLES, PARETUNE_SOLVER_MAX_FUNCTIONS, CAPACITY>>;
    const TAG: u32 = u32::from_le_bytes(*b"ptSV");
}

/// `lower` and `upper` may be null, for no bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_init(
    solver: *mut paretune_solver,
    variables: u32,
    functions: u32,
    lower: *const f32,
    upper: *const f32,
) -> paretune_status {
    status(|| unsafe {
        close(solver);
        let variables = within(variables, PARETUNE_SOLVER_MAX_VARIABLES)?;
        let functions = within(functions, PARETUNE_SOLVER_MAX_FUNCTIONS)?;
        let bound = |given, none| {
            read_padded(given, variables, 0.0)
                .unwrap_or(core::array::from_fn(|i| if i < variables { none } else { 0.0 }))
        };
        let new = initialize(solver, || Padded {
            inner: Solver::new(Settings::new()),
            variables,
            functions,
        })?;
        new.inner
            .set_bounds(bound(lower, f32::NEG_INFINITY), bound(upper, f32::INFINITY))
            .map_err(of_error)
            .inspect_err(|_| close(solver))
    })
}

/// The defaults are 0.001, 0.001 and a million.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_set_precision(
    solver: *mut paretune_solver,
    radius: f32,
    tolerance: f32,
    max_evaluations: u32,
) -> paretune_status {
    let mut settings = Settings::new().with_radius(radius);
    (settings.tolerance, settings.max_evaluations) = (tolerance, max_evaluations);
    status(|| unsafe { open(solver) }?.inner.set_settings(settings).map_err(of_error))
}

/// A typical change in each variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_set_scale(
    solver: *mut paretune_solver,
    scale: *const f32,
) -> paretune_status {
    status(|| unsafe {
        let solver = open(solver)?;
        solver.inner.set_scale(read_padded(scale, solver.variables, 1.0)?).map_err(of_error)
    })
}

/// Begins a run. Each function is held at or below its limit, or minimized if that is INFINITY or
/// `limits` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_start(
    solver: *mut paretune_solver,
    x: *const f32,
    limits: *const f32,
) -> paretune_status {
    status(|| unsafe {
        let solver = open(solver)?;
        let goals = goals::<PARETUNE_SOLVER_MAX_FUNCTIONS>(limits, solver.functions)?;
        let goal_of = |function| goals.get(index_of(function)).copied().unwrap_or(Goal::Ignore);
        solver.inner.start_toward(read_padded(x, solver.variables, 0.0)?, goal_of).map_err(of_error)
    })
}

fn index_of(function: Function) -> usize {
    if let Function::Objective(index) = function { index } else { usize::MAX }
}

/// Does at most one slice of work, and says what is needed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_ask(
    solver: *mut paretune_solver,
    request: *mut paretune_request,
) -> paretune_status {
    let about = |kind, function, x: &[f32]| paretune_request {
        function: index_of(function) as u32,
        ..paretune_request::new(kind, PARETUNE_ENDING_NONE, x)
    };
    status(|| unsafe {
        let next = match open(solver)?.inner.ask() {
            Request::Value(function, x) => about(PARETUNE_REQUEST_VALUE, function, &x),
            Request::Subgradient(function, x) => about(PARETUNE_REQUEST_SUBGRADIENT, function, &x),
            Request::Finished(ending) => {
                paretune_request::new(PARETUNE_REQUEST_FINISHED, of_status(ending), &[])
            }
            _ => paretune_request::new(PARETUNE_REQUEST_BUSY, PARETUNE_ENDING_NONE, &[]),
        };
        write(request, next)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_tell_value(
    solver: *mut paretune_solver,
    value: f32,
) -> paretune_status {
    status(|| unsafe { open(solver) }?.inner.tell_value(value).map_err(of_error))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_tell_subgradient(
    solver: *mut paretune_solver,
    subgradient: *const f32,
) -> paretune_status {
    status(|| unsafe {
        let solver = open(solver)?;
        solver
            .inner
            .tell_subgradient(read_padded(subgradient, solver.variables, 0.0)?)
            .map_err(of_error)
    })
}

/// The best point so far. `values` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn paretune_solver_best(
    solver: *mut paretune_solver,
    x: *mut f32,
    values: *mut f32,
) -> paretune_status {
    status(|| unsafe {
        let Padded { inner, variables, functions } = open(solver)?;
        write_first(x, *variables, &inner.best().x)?;
        write_first(values, *functions, &inner.best().values).or(Ok(()))
    })
}
