//! From text to steps on a stack, by recursive descent.

use super::{Function, Step};
use crate::ConfigError;

const FUNCTIONS: [(&str, Function); 8] = [
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("abs", f64::abs),
];
/// Keeps the parser's recursion far from the end of the stack.
const DEEPEST_NESTING: usize = 100;

pub(super) fn parse(text: &str, parameters: &[String]) -> Result<Vec<Step>, ConfigError> {
    let mut parser = Parser { rest: text, parameters, steps: Vec::new(), depth: 0 };
    parser.sum()?;
    if parser.rest.trim().is_empty() {
        Ok(parser.steps)
    } else {
        Err(parser.expected("an operator"))
    }
}

struct Parser<'a> {
    rest: &'a str,
    parameters: &'a [String],
    steps: Vec<Step>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> ConfigError {
        ConfigError::new(match self.rest.trim() {
            "" => format!("the expression ends where {what} is expected"),
            rest => format!("{what} is expected at `{rest}`"),
        })
    }

    fn accept(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<(), ConfigError>,
        operators: [(&str, Step); 2],
    ) -> Result<(), ConfigError> {
        operand(self)?;
        while let Some(&(_, step)) = operators.iter().find(|(token, _)| self.accept(token)) {
            operand(self)?;
            self.steps.push(step);
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<(), ConfigError> {
        self.chain(
            Self::product,
            [("+", Step::Combine(|a, b| a + b)), ("-", Step::Combine(|a, b| a - b))],
        )
    }

    fn product(&mut self) -> Result<(), ConfigError> {
        self.chain(
            Self::signed_power,
            [("*", Step::Combine(|a, b| a * b)), ("/", Step::Combine(|a, b| a / b))],
        )
    }

    fn signed_power(&mut self) -> Result<(), ConfigError> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(ConfigError::new(format!(
                "the expression is nested more than {DEEPEST_NESTING} deep"
            )));
        }
        if self.accept("-") {
            self.signed_power()?;
            self.steps.push(Step::Apply(|a| -a));
        } else {
            self.accept("+");
            self.atom()?;
            if self.accept("^") || self.accept("**") {
                self.signed_power()?;
                self.steps.push(Step::Combine(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn bracketed(&mut self) -> Result<(), ConfigError> {
        self.sum()?;
        if self.accept(")") { Ok(()) } else { Err(self.expected("`)`")) }
    }

    fn atom(&mut self) -> Result<(), ConfigError> {
        if self.accept("(") {
            return self.bracketed();
        }
        self.rest = self.rest.trim_start();
        let step = match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number()?,
            Some(first) if first.is_alphabetic() || first == '_' => self.name()?,
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        self.steps.push(step);
        Ok(())
    }

    fn number(&mut self) -> Result<Step, ConfigError> {
        let mut previous = ' ';
        let digits = self.take_while(|c| {
            let after_exponent = matches!(std::mem::replace(&mut previous, c), 'e' | 'E');
            matches!(c, '0'..='9' | '.' | 'e' | 'E') || (after_exponent && matches!(c, '+' | '-'))
        });
        digits
            .parse()
            .map(Step::Number)
            .map_err(|_| ConfigError::new(format!("`{digits}` is not a number")))
    }

    fn name(&mut self) -> Result<Step, ConfigError> {
        let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
        if self.accept("(") {
            let function = FUNCTIONS.iter().find(|(known, _)| *known == name);
            let unknown =
                || ConfigError::unknown("function", name, FUNCTIONS.map(|(known, _)| known));
            let &(_, function) = function.ok_or_else(unknown)?;
            return self.bracketed().map(|()| Step::Apply(function));
        }
        match self.parameters.iter().position(|known| known == name) {
            Some(position) => Ok(Step::Parameter(position)),
            None if name == "pi" => Ok(Step::Number(std::f64::consts::PI)),
            None => Err(ConfigError::unknown("parameter", name, self.parameters)),
        }
    }
}
