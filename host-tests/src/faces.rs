//! The min-norm point by trying every face of the hull.

pub fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm<const N: usize>(a: &[f64; N]) -> f64 {
    dot(a, a).sqrt()
}

pub fn distance<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    norm::<N>(&std::array::from_fn(|i| a[i] - b[i]))
}

pub fn combination<const N: usize>(points: &[[f64; N]], weights: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| {
        points.iter().zip(weights).map(|(point, weight)| point[i] * weight).sum()
    })
}

/// The distance from the origin to the hull. It takes time exponential in the number of points.
pub fn min_norm<const N: usize>(points: &[[f64; N]]) -> f64 {
    let mut least = f64::INFINITY;
    for subset in (1u32..1 << points.len()).filter(|subset| subset.count_ones() as usize <= N + 1) {
        let chosen = points.iter().enumerate().filter(|(i, _)| subset >> i & 1 == 1);
        let mut face: Vec<[f64; N]> = chosen.map(|(_, point)| *point).collect();
        face.sort_by(|a, b| norm(a).total_cmp(&norm(b)));
        let weights = affine_weights(&face);
        // Any convex combination bounds the answer from above, however ill-posed the face.
        if weights.iter().all(|weight| *weight >= 0.0) {
            least = least.min(norm(&combination(&face, &weights)));
        }
    }
    least
}

/// Solves the normal equations by Gauss-Jordan elimination.
fn affine_weights<const N: usize>(face: &[[f64; N]]) -> Vec<f64> {
    let edges: Vec<[f64; N]> =
        face[1..].iter().map(|p| std::array::from_fn(|i| p[i] - face[0][i])).collect();
    let mut rows: Vec<Vec<f64>> = edges
        .iter()
        .map(|a| edges.iter().map(|b| dot(a, b)).chain([-dot(a, &face[0])]).collect())
        .collect();
    for pivot in 0..rows.len() {
        let unit: Vec<f64> = rows[pivot].iter().map(|entry| entry / rows[pivot][pivot]).collect();
        for row in &mut rows {
            let factor = row[pivot];
            row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= factor * unit);
        }
        rows[pivot] = unit;
    }
    let others: Vec<f64> = rows.iter().map(|row| row[edges.len()]).collect();
    [1.0 - others.iter().sum::<f64>()].into_iter().chain(others).collect()
}
