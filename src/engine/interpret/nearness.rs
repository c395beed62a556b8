//! `near` and `within`, which compare decimals exactly.

use bigdecimal::BigDecimal;

use super::Interpreter;
use super::guide::Guide;
use crate::transducer::Near;
use crate::xpath::{Eval, Expr, Focus, Res, Value};

/// A number takes as much memory as its exponent says.
const MAX_EXPONENT: u32 = 9999;

/// A number as a program may write it: as in XPath, or with a plus sign or an exponent. NaN for other text.
pub fn read_number(text: &str) -> f64 {
    if text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) {
        text.parse().unwrap_or(f64::NAN)
    } else {
        f64::NAN
    }
}

pub fn is_near<'r, G: Guide<'r>>(
    interpreter: &mut Interpreter<'r, G>,
    text: &str,
    near: &Near,
    focus: &Focus,
) -> Res<bool> {
    let (number, within) =
        (figures_of(interpreter, &near.number, focus)?, figures_of(interpreter, &near.within, focus)?);
    let (Some(found), Some(number)) = (exact_decimal(interpreter, text)?, exact_decimal(interpreter, &number)?) else {
        return Ok(false);
    };
    Ok(match exact_decimal(interpreter, &within)? {
        Some(within) => (found - number).abs() <= within,
        None => within == f64::INFINITY.to_string(),
    })
}

/// The value of `expr` in figures. Text keeps all of its digits, and a computed number has its shortest form.
pub fn figures_of<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, expr: &Expr, focus: &Focus) -> Res<String> {
    let (mut eval, mut text) = (Eval::new(interpreter), String::new());
    Ok(match eval.value(expr, focus)? {
        Value::Number(number) => number.to_string(),
        Value::Boolean(value) => u8::from(value).to_string(),
        value => {
            eval.write_value(&value, &mut text)?;
            eval.settle_cells(&mut text)?;
            let text = text.trim_ascii();
            if read_number(text).is_nan() { f64::NAN.to_string() } else { text.to_owned() }
        }
    })
}

fn exact_decimal<'r, G: Guide<'r>>(interpreter: &mut Interpreter<'r, G>, text: &str) -> Res<Option<BigDecimal>> {
    let exponent = text.split_once(['e', 'E']).map_or(Ok(0), |(_, exponent)| exponent.parse::<i32>());
    let exponent = exponent.map_or(u32::MAX, i32::unsigned_abs);
    if exponent > MAX_EXPONENT || read_number(text).is_nan() {
        return Ok(None);
    }
    // Reading and scaling take quadratic time.
    let digits = text.len() + exponent as usize;
    interpreter.world.spend((digits / 64).saturating_pow(2))?;
    Ok(text.parse().ok())
}
