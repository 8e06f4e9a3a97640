//! The code page of a file that is not in Unicode, which only its user can know.

use std::path::Path;

use encoding_rs::Encoding;

use crate::text::{guess, stated_encoding, with_plain_ends};
use crate::{FileError, ReadOptions, Recording};

/// The upper halves of the DOS code pages, which `encoding_rs` does not have.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
const CP850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";

#[derive(Clone, Copy)]
pub(crate) enum CodePage {
    Dos(&'static str),
    Other(&'static Encoding),
}

impl CodePage {
    /// The one that the key `encoding` names, if it is given.
    pub(crate) fn given(options: &ReadOptions, file: &Path) -> Result<Option<Self>, FileError> {
        let Some(name) = &options.encoding else { return Ok(None) };
        let lower = name.trim().to_lowercase();
        let number = ["cp", "ibm", "dos", "windows"].iter().find_map(|it| lower.strip_prefix(it));
        let label = match number.unwrap_or(&lower).trim_start_matches(['-', '_', ' ']) {
            "437" => return Ok(Some(Self::Dos(CP437))),
            "850" => return Ok(Some(Self::Dos(CP850))),
            "932" | "shiftjis" => "shift_jis",
            "936" => "gbk",
            "949" => "euc-kr",
            "950" => "big5",
            "mac-roman" | "mac_roman" | "macroman" => "macintosh",
            _ => &lower,
        };
        let spellings = [label.into(), label.replace('_', "-"), label.replace(['-', '_'], "")];
        let found =
            spellings.iter().find_map(|it| Encoding::for_label_no_replacement(it.as_bytes()));
        found.map(|encoding| Some(Self::Other(encoding))).ok_or_else(|| {
            FileError::new(file, format!("`encoding` names `{name}`, which is unknown")).help(
                "some known ones are utf-8, windows-1250 to windows-1258, shift_jis, gbk, big5, \
                 euc-kr, koi8-r, cp437, cp850, cp866 and macintosh",
            )
        })
    }

    /// The text of `bytes`, and whether some of them are no text in this code page.
    pub(crate) fn decode(self, bytes: &[u8]) -> (String, bool) {
        match self {
            Self::Dos(upper) => {
                let upper = Vec::from_iter(upper.chars());
                let character = |&byte: &u8| match byte.checked_sub(128) {
                    Some(high) => upper[usize::from(high)],
                    None => char::from(byte),
                };
                (bytes.iter().map(character).collect(), false)
            }
            Self::Other(encoding) => {
                let (text, faulty) = encoding.decode_without_bom_handling(bytes);
                (text.into_owned(), faulty)
            }
        }
    }
}

pub(crate) const MISFIT: &str = "the text is not in the code page that `encoding` names";

/// For a file that was read as Windows-1252 for want of better knowledge: notes it, if a label or a
/// note has a character that another code page would change.
pub(crate) fn note_guess(recording: &mut Recording) {
    let labels = recording.curves.iter().flat_map(|curve| [&*curve.response, &*curve.reference]);
    let quoted = recording.notes.iter().flat_map(|note| note.split('`').skip(1).step_by(2));
    let Some(text) = labels.chain(quoted).find(|text| !text.is_ascii()) else { return };
    let note = format!(
        "the file is not in UTF-8, and is read as Windows-1252; if `{text}` is garbled, set \
         `encoding`"
    );
    // It explains the others, and must not fall to their cap.
    recording.notes.insert(0, note);
}

/// What `read` makes of the text of a measurement file, which is in the code page of the `options`
/// unless it has the marks of Unicode.
pub(crate) fn read_decoded(
    bytes: Vec<u8>,
    file: &Path,
    options: &ReadOptions,
    read: impl FnOnce(String, &ReadOptions) -> Result<Recording, FileError>,
) -> Result<Recording, FileError> {
    let given = CodePage::given(options, file)?.filter(|_| stated_encoding(&bytes).is_none());
    let (text, is_guess) = match given.map(|page| page.decode(&bytes)) {
        Some((text, true)) => {
            let line = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER));
            return Err(FileError::new(file, MISFIT).on_line(line.unwrap_or(0) + 1));
        }
        Some((text, false)) => {
            drop(bytes);
            (with_plain_ends(text), false)
        }
        None => guess(bytes),
    };
    match read(text, &ReadOptions { encoding: None, ..options.clone() }) {
        Ok(mut recording) if is_guess => {
            note_guess(&mut recording);
            Ok(recording)
        }
        Err(mut error) if is_guess && !error.message.is_ascii() => {
            let help = error.help.map_or(String::new(), |help| help + "; ");
            error.help = Some(help + "if the text is garbled, set `encoding`");
            Err(error)
        }
        outcome => outcome,
    }
}
