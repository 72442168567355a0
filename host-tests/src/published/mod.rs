//! Published problems, written from their formulas, with their known optima.

pub mod chained;
pub mod fronts;
pub mod single;

use paretune::Real;

fn sum<T: Default, R: Real<T>>(terms: impl IntoIterator<Item = R>) -> R {
    terms.into_iter().fold(R::from(T::default()), |sum, term| sum + term)
}
