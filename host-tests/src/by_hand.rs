//! The test functions again, differentiated by hand.

type Piece = (f64, [f64; 2]);

/// The smooth pieces of a function, whose maximum it is. The Wolfe function has one in each region.
fn pieces(name: &str, [a, b]: [f64; 2]) -> Vec<Piece> {
    let s = a * a + b * b;
    let both_signs = |piece: &dyn Fn(f64) -> Piece| vec![piece(1.0), piece(-1.0)];
    match name {
        "CB3" => {
            let e = 2.0 * (b - a).exp();
            vec![
                (a.powi(4) + b * b, [4.0 * a.powi(3), 2.0 * b]),
                ((2.0 - a).powi(2) + (2.0 - b).powi(2), [2.0 * a - 4.0, 2.0 * b - 4.0]),
                (e, [-e, e]),
            ]
        }
        "DEM" => vec![
            (5.0 * a + b, [5.0, 1.0]),
            (b - 5.0 * a, [-5.0, 1.0]),
            (s + 4.0 * b, [2.0 * a, 2.0 * b + 4.0]),
        ],
        "QL" => vec![
            (s, [2.0 * a, 2.0 * b]),
            (s + 10.0 * (4.0 - 4.0 * a - b), [2.0 * a - 40.0, 2.0 * b - 10.0]),
            (s + 10.0 * (6.0 - a - 2.0 * b), [2.0 * a - 10.0, 2.0 * b - 20.0]),
        ],
        "LQ" => vec![(-a - b, [-1.0, -1.0]), (s - a - b - 1.0, [2.0 * a - 1.0, 2.0 * b - 1.0])],
        "Mifflin 1" => vec![(-a, [-1.0, 0.0]), (20.0 * (s - 1.0) - a, [40.0 * a - 1.0, 40.0 * b])],
        "Mifflin 2" => both_signs(&|sign| {
            let c = 2.0 + 1.75 * sign;
            (c * (s - 1.0) - a, [2.0 * c * a - 1.0, 2.0 * c * b])
        }),
        "Wolfe" if a > b.abs() => {
            let root = (9.0 * a * a + 16.0 * b * b).sqrt();
            vec![(5.0 * root, [45.0 * a / root, 80.0 * b / root])]
        }
        "Wolfe" => both_signs(&|sign| {
            let tail = a.min(0.0);
            (9.0 * a + 16.0 * sign * b - tail.powi(9), [9.0 - 9.0 * tail.powi(8), 16.0 * sign])
        }),
        "Crescent" => both_signs(&|sign| {
            (b + sign * (s - 2.0 * b), [2.0 * sign * a, 1.0 + 2.0 * sign * (b - 1.0)])
        }),
        "WF" => {
            let (u, slope) = (10.0 * a / (a + 0.1), 1.0 / (a + 0.1).powi(2));
            [(1.0, 1.0), (-1.0, 1.0), (1.0, -1.0)]
                .map(|(p, q)| (0.5 * (p * a + q * u) + b * b, [0.5 * (p + q * slope), 2.0 * b]))
                .to_vec()
        }
        "SPIRAL" => {
            let r = s.sqrt().max(1e-300);
            let (sin, cos) = r.sin_cos();
            [(a - r * cos, [1.0, 0.0], cos - r * sin), (b - r * sin, [0.0, 1.0], sin + r * cos)]
                .map(|(miss, axis, turn)| {
                    let partial =
                        |i: usize, x: f64| 2.0 * miss * (axis[i] - turn * x / r) + 0.01 * x;
                    (miss * miss + 0.005 * s, [partial(0, a), partial(1, b)])
                })
                .to_vec()
        }
        _ => panic!("no test function is named {name}"),
    }
}

pub fn value(name: &str, x: [f64; 2]) -> f64 {
    pieces(name, x).iter().map(|piece| piece.0).fold(f64::MIN, f64::max)
}

/// The gradients of the pieces that come within `tie` of the maximum, relative to its size.
pub fn active_gradients(name: &str, x: [f64; 2], tie: f64) -> Vec<[f64; 2]> {
    let top = value(name, x);
    let active =
        pieces(name, x).into_iter().filter(|piece| piece.0 >= top - tie * (1.0 + top.abs()));
    active.map(|piece| piece.1).collect()
}
