//! Workbooks of Excel and LibreOffice. One worksheet is read as a table.

mod sheet;

use std::io::Cursor;
use std::path::Path;

use calamine::{Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};

use self::sheet::Sheet;
use crate::guard::guarded;
use crate::{FileError, ReadOptions, Recording, archive, table};

/// Microsoft's compound files: `.xls`, any workbook with a password, and some analysers' own files.
pub(crate) const COMPOUND_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";

#[derive(Clone, Copy)]
pub(crate) enum Flavour {
    Xls,
    Xlsx,
    Xlsb,
    Ods,
}

impl Flavour {
    /// The flavour of a zip archive with an entry of this name.
    pub(crate) fn with_entry(name: &str) -> Option<Self> {
        match name.to_lowercase().replace('\\', "/").as_str() {
            "xl/workbook.xml" => Some(Self::Xlsx),
            "xl/workbook.bin" => Some(Self::Xlsb),
            "content.xml" => Some(Self::Ods),
            _ => None,
        }
    }
}

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

fn unreadable(file: &Path, cause: impl std::fmt::Display) -> FileError {
    FileError::new(file, format!("cannot be read as a workbook: {cause}")).help(
        "if it is one, save it again as .xlsx or CSV, without a password; an analyser's own file \
         must be exported, as UFF 58 or CSV",
    )
}

pub(crate) fn read(
    bytes: Vec<u8>,
    flavour: Flavour,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    if !matches!(flavour, Flavour::Xls) {
        // calamine stops short of an entry's checksum, and expands it without limit.
        archive::each_entry(&bytes, |_, _| Ok(())).map_err(|cause| FileError::new(file, cause))?;
    }
    let rendered = guarded(move || {
        let mut workbook = open(&bytes, flavour).map_err(|cause| unreadable(file, cause))?;
        let mut sheet = choose(&mut workbook, file, options)?;
        complete(&mut workbook, &mut sheet, file)?;
        Ok((sheet.text(options.decimal), sheet.name, workbook.sheets_metadata().len()))
    });
    let (text, name, sheets) =
        rendered.unwrap_or_else(|| Err(unreadable(file, "it is damaged")))?;
    let mut recording = table::read(&text, file, options).map_err(|mut error| {
        error.message = format!("sheet `{name}`: {}", error.message);
        error
    })?;
    if sheets > 1 && options.sheet.is_none() {
        recording.note(format!("of {sheets} sheets, `{name}` is read; see `sheet`"));
    }
    Ok(recording)
}

fn open(bytes: &[u8], flavour: Flavour) -> Result<Workbook<'_>, calamine::Error> {
    let source = Cursor::new(bytes);
    Ok(match flavour {
        Flavour::Xls => Sheets::Xls(Xls::new(source)?),
        Flavour::Xlsx => Sheets::Xlsx(Xlsx::new(source)?),
        Flavour::Xlsb => Sheets::Xlsb(Xlsb::new(source)?),
        Flavour::Ods => Sheets::Ods(Ods::new(source)?),
    })
}

/// The sheet that `sheet` names, or else the only one with a table.
fn choose(workbook: &mut Workbook, file: &Path, options: &ReadOptions) -> Result<Sheet, FileError> {
    let mut all = workbook.sheets_metadata().to_vec();
    all.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let mut load = |name: &str| {
        let cells = workbook.worksheet_range(name).map_err(|cause| unreadable(file, cause))?;
        Ok(Sheet { name: name.to_owned(), cells })
    };
    let choice = |cause: String, names: Vec<&str>| {
        FileError::new(file, cause).help(format!("set `sheet` to one of `{}`", names.join("`, `")))
    };
    let names = || all.iter().map(|sheet| sheet.name.as_str()).collect();
    if let Some(wanted) = &options.sheet {
        // Like Excel, this ignores case.
        let named = all.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
        return load(
            &named.ok_or_else(|| choice(format!("has no sheet `{wanted}`"), names()))?.name,
        );
    }
    let (mut tables, mut filled) = (Vec::new(), Vec::new());
    let (mut table, mut any) = (None, None);
    for listed in all.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let sheet = load(&listed.name)?;
        if sheet.holds_table() {
            tables.push(listed.name.as_str());
            table = Some(sheet);
        } else if !sheet.cells.is_empty() {
            filled.push(listed.name.as_str());
            any = Some(sheet);
        }
    }
    let (candidates, last) = if tables.is_empty() { (filled, any) } else { (tables, table) };
    match (last, candidates.len()) {
        (Some(sheet), 1) => Ok(sheet),
        (Some(_), count) => {
            Err(choice(format!("has {count} sheets that may hold the table"), candidates))
        }
        (None, _) if all.len() > 1 => {
            Err(choice("has no visible sheet with values".into(), names()))
        }
        (None, _) => Err(FileError::new(file, "the workbook is empty")),
    }
}

/// Adds what the values of the cells alone do not tell.
fn complete(workbook: &mut Workbook, sheet: &mut Sheet, file: &Path) -> Result<(), FileError> {
    let name = &sheet.name;
    let merged = match workbook {
        Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(calamine::Error::Xls),
        Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(calamine::Error::Xlsx),
        Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(calamine::Error::Xlsb),
        Sheets::Ods(_) => Ok(Vec::new()),
    };
    // Only the values are used, so a formula that calamine cannot parse is no fault.
    if let Ok(formulas) = workbook.worksheet_formula(name) {
        sheet.mark_uncomputed(&formulas).map_err(|row| {
            let cause = format!("sheet `{}`: a formula has no value", sheet.name);
            let help = "open the workbook in Excel or LibreOffice, and save it again";
            FileError::new(file, cause).on_line(row).help(help)
        })?;
    }
    sheet.unmerge(&merged.map_err(|cause| unreadable(file, cause))?);
    Ok(())
}
