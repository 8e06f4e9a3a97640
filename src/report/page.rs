//! An HTML page in the making. All text that enters it is escaped.

use crate::plot::{Plot, escape};

/// Text is cut beyond so many characters, to bound the page's size.
const LONGEST_TEXT: usize = 60_000;

#[derive(Default)]
pub(super) struct Page {
    body: String,
    /// The file name and the SVG of each plot.
    pub(super) plots: Vec<(String, String)>,
}

/// Escaped, with `code` spans marked.
fn prose(text: &str) -> String {
    let part = |(index, part): (usize, &str)| {
        if index % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { escape(part) }
    };
    text.split('`').enumerate().map(part).collect()
}

fn headings(names: &[impl AsRef<str>]) -> String {
    let cells = names.iter().map(|name| format!("<th>{}</th>", escape(name.as_ref())));
    format!("<tr>{}</tr>", cells.collect::<String>())
}

impl Page {
    /// `element` is a tag with any attributes.
    pub(super) fn text(&mut self, element: &'static str, text: &str) {
        let tag = element.split(' ').next().unwrap_or(element);
        self.body += &format!("<{element}>{}</{tag}>\n", prose(text));
    }

    pub(super) fn verbatim(&mut self, text: &str, most: Option<usize>) {
        let end =
            text.char_indices().nth(most.unwrap_or(LONGEST_TEXT)).map_or(text.len(), |(at, _)| at);
        let rest = if end < text.len() { "\n… (cut; the run folder has it all)" } else { "" };
        self.body += &format!("<pre>{}{rest}</pre>\n", escape(&text[..end]));
    }

    pub(super) fn table(
        &mut self,
        header: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        self.table_under(&headings(header), rows);
    }

    /// Each column has the heading of its group, and its own.
    pub(super) fn grouped_table(&mut self, columns: &[(&str, &str)], rows: Vec<Vec<String>>) {
        let group = |group: &[(&str, &str)]| {
            let class = if group[0].0.is_empty() { "" } else { " class=\"group\"" };
            format!("<th colspan=\"{}\"{class}>{}</th>", group.len(), escape(group[0].0))
        };
        let groups: String = columns.chunk_by(|a, b| a.0 == b.0).map(group).collect();
        let names = Vec::from_iter(columns.iter().map(|column| column.1));
        self.table_under(&format!("<tr class=\"groups\">{groups}</tr>{}", headings(&names)), rows);
    }

    fn table_under(&mut self, header: &str, rows: impl IntoIterator<Item = Vec<String>>) {
        self.body += &format!("<div class=\"scroll\"><table>{header}\n");
        for row in rows {
            let cells: String =
                row.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect();
            self.body += &format!("<tr>{cells}</tr>\n");
        }
        self.body += "</table></div>\n";
    }

    /// A grid of plots, each with the stem of its file's name.
    pub(super) fn plots(&mut self, plots: impl IntoIterator<Item = (String, Plot)>) {
        self.pictures(plots.into_iter().map(|(stem, plot)| (stem, plot.svg())));
    }

    /// The same of any SVG from [`crate::plot`].
    pub(super) fn pictures(&mut self, pictures: impl IntoIterator<Item = (String, String)>) {
        self.body += "<div class=\"plots\">\n";
        for (stem, svg) in pictures {
            self.body += &svg;
            self.plots.push((format!("{stem}.svg"), svg));
        }
        self.body += "</div>\n";
    }

    pub(super) fn html(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>frfit report</title><style>\n{}</style></head><body>\n{}</body></html>\n",
            include_str!("style.css"),
            self.body
        )
    }
}
