//! The values of flags, from their text.

pub fn number(text: &str) -> Result<f64, String> {
    let parsed = text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    parsed.ok_or_else(|| "expected a finite number, such as 1.5".to_owned())
}

pub fn seconds(text: &str) -> Result<f64, String> {
    number(text)
        .ok()
        .filter(|time| (1e-9..=1e9).contains(time))
        .ok_or_else(|| "expected seconds, from 1e-9 to 1e9".to_owned())
}

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parsed = text.split(',').map(number).collect::<Result<Vec<_>, _>>().ok();
    parsed
        .and_then(|all| all.try_into().ok())
        .ok_or_else(|| format!("expected {N} finite numbers with commas between them"))
}

pub fn range(text: &str) -> Result<(f64, f64), String> {
    let [low, high] = numbers(text)?;
    if low < high { Ok((low, high)) } else { Err("the first number must be the lower".to_owned()) }
}
