//! Number formats, as far as they decide a number's unit.

use std::cmp::Ordering;

use super::Unit;

/// A number format's sections. A number is displayed by the first section whose condition it meets.
#[derive(Default)]
pub struct NumberFormat(pub Vec<Section>);

#[derive(Clone, Copy)]
pub struct Section {
    pub condition: Option<Condition>,
    pub unit: Option<Unit>,
}

#[derive(Clone, Copy)]
pub struct Condition {
    accepted: &'static [Ordering],
    bound: f64,
}

impl NumberFormat {
    pub fn always(unit: Unit) -> Self {
        Self(vec![Section { condition: None, unit: Some(unit) }])
    }

    /// Parses an Excel format from its id and its format code, which may be empty.
    pub fn of_excel(number: u32, code: &str) -> Self {
        const BUILT_IN_PERCENTAGES: [u32; 4] = [9, 10, 67, 68];
        if BUILT_IN_PERCENTAGES.contains(&number) {
            return Self::always(Unit::Percentage);
        }
        let mut sections = excel_sections(code);
        let implied: &[&str] = match &sections[..] {
            [] | [_] => &[],
            [_, second] if second.condition.is_none() => &[">=0"],
            _ => &[">0", "<0"],
        };
        for (section, condition) in sections.iter_mut().zip(implied) {
            section.condition = section.condition.or(Condition::parse(condition));
        }
        Self(sections)
    }

    pub fn has_unit(&self) -> bool {
        self.0.iter().any(|section| section.unit.is_some())
    }

    pub fn unit(&self, number: f64) -> Option<Unit> {
        let shows = |section: &&Section| section.condition.is_none_or(|own| own.holds(number));
        let is_by_sign =
            self.0.iter().filter_map(|section| section.condition).all(|own| own.bound == 0.0);
        // A dash for zero, or bare brackets for a loss, does not change a column's unit.
        let usual = self.0.first().filter(|_| is_by_sign).and_then(|section| section.unit);
        self.0.iter().find(shows).and_then(|section| section.unit).or(usual)
    }
}

impl Condition {
    /// Parses a condition such as `>=5`.
    pub fn parse(text: &str) -> Option<Self> {
        use Ordering::{Equal, Greater, Less};

        let (operator, bound) = text.trim().split_at(text.trim().find(|c| !"<>=!".contains(c))?);
        let accepted: &[Ordering] = match operator {
            "<" => &[Less],
            "<=" => &[Less, Equal],
            "=" => &[Equal],
            ">=" => &[Greater, Equal],
            ">" => &[Greater],
            "<>" | "!=" => &[Less, Greater],
            _ => return None,
        };
        Some(Self { accepted, bound: bound.trim().parse().ok()? })
    }

    fn holds(self, number: f64) -> bool {
        number.partial_cmp(&self.bound).is_some_and(|order| self.accepted.contains(&order))
    }
}

/// The sections of a format code that apply to numbers, with explicit conditions only.
fn excel_sections(code: &str) -> Vec<Section> {
    let code = code.to_lowercase().replace("general", "0");
    let (mut characters, mut sections) = (code.chars().peekable(), Vec::new());
    loop {
        // The picture is the text that is shown, with a 0 for each place of a digit.
        let (mut picture, mut condition) = (String::new(), None);
        let (mut is_scaled, mut is_for_text) = (false, false);
        while let Some(character) = characters.next_if(|&c| c != ';') {
            let mut until = |end| String::from_iter(characters.by_ref().take_while(|&c| c != end));
            match character {
                '%' => is_scaled = true,
                '@' => is_for_text = true,
                '#' | '?' => picture.push('0'),
                '"' => picture += &until('"'),
                '[' => {
                    let tag = until(']');
                    condition = condition.or(Condition::parse(&tag));
                    // A currency's tag has its symbol and then its locale, as in `[$€-407]`.
                    picture.extend(tag.strip_prefix('$').and_then(|rest| rest.split('-').next()));
                }
                '\\' => picture.extend(characters.next()),
                // `_` leaves a space as wide as the next character, and `*` pads with that character.
                '_' | '*' => picture.extend(characters.next().map(|_| ' ')),
                _ => picture.push(character),
            }
        }
        let unit = if is_scaled { Some(Unit::Percentage) } else { Unit::written_in(&picture) };
        sections.extend((!is_for_text).then_some(Section { condition, unit }));
        if characters.next().is_none() {
            return sections;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_the_unit_of_the_section_that_shows_it() {
        let [scaled, percent, points] =
            [Unit::Percentage, Unit::Suffix("%"), Unit::Suffix("bp")].map(Some);
        for (code, number, unit) in [
            ("0.00%;[Red]-0.00%", -1.0, scaled),
            ("0.0%;-0.0%;\"-\"", 0.0, scaled),
            ("0;0%", 0.0, None),
            ("0;0%", -1.0, scaled),
            ("0;0%;@", 0.0, None),
            ("0\" bp\";(0)", -25.0, points),
            ("[>5]0.00;0%", 5.0, scaled),
            ("[>5]0.00;0%", 105.0, None),
            ("[Color10][<=5]0%;General", 105.0, None),
            ("[<1]0%;[<100]0\" bp\";0", 25.0, points),
            ("[<1]0%;[<100]0\" bp\";0", 100.0, None),
            ("[>=1E3]0;0\"%\";0%", 4.0, scaled),
            ("[<>1]0;0%", 1.0, scaled),
            ("\"a;b\"0%", 1.0, scaled),
            ("0\\;%", 1.0, scaled),
            ("0.0\"%\"", 4.0, percent),
            ("0.0\"% p.a.\"", 4.0, percent),
            ("\\%0.0", 4.0, percent),
            ("0\\ \\b\\p", 4.0, points),
            ("General\" BPS\"_)", 4.0, points),
            ("0\" bp over 3M\"", 4.0, points),
            ("0\" basis points\"", 4.0, points),
            ("0\" (bp)\"", 4.0, points),
            ("0 [$bp-409]", 4.0, points),
            ("#,##0.00_%", 4.0, None),
            ("0*%", 4.0, None),
            ("0.00\" (50%)\"", 4.0, None),
            ("[$€-407] #,##0", 4.0, None),
            ("#,##0.00 \"GBP\"", 4.0, None),
            ("\"GBp \"0", 4.0, None),
            ("0\\ \\G\\B\\P", 4.0, None),
            ("0 [$GBP-809]", 4.0, None),
            ("0\" Mbps\"", 4.0, None),
            ("", 4.0, None),
        ] {
            assert_eq!(NumberFormat::of_excel(164, code).unit(number), unit, "{number} as {code}");
        }
    }
}
