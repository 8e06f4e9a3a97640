//! WAV files of integer or floating-point samples, also as RF64.

use std::io::Cursor;
use std::path::Path;

use waveadapter::SampleFormat;
use waveadapter::header::read_wav_header;

use crate::numbers::{Bytes, Format, Kind, Numbers};
use crate::{FileError, ReadOptions, Recording, series};

pub(crate) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

pub(crate) fn read(
    bytes: &Bytes,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    let damaged = || FileError::new(file, "the WAV file is cut short or damaged");
    let header = read_wav_header(Cursor::new(&bytes[..])).map_err(|_| damaged())?;
    let (channels, rate, frame) = (header.channels(), header.sample_rate(), header.frame_bytes());
    let size = frame / channels;
    // Fewer bits than the bytes hold are the upper ones, so the full scale is that of the bytes.
    let (kind, zero, full_scale) = match header.sample_format() {
        Some(SampleFormat::U8) => (Kind::Unsigned, 128.0, 128.0),
        Some(SampleFormat::F32 | SampleFormat::F64) => (Kind::Float, 0.0, 1.0),
        Some(SampleFormat::I16 | SampleFormat::I24_3 | SampleFormat::I24_4 | SampleFormat::I32) => {
            (Kind::Signed, 0.0, 2f64.powi(8 * size as i32 - 1))
        }
        _ => {
            let error = FileError::new(file, "the WAV file is compressed, or has unusual samples");
            return Err(error.help("record or export it as PCM of 16, 24 or 32 bits"));
        }
    };
    // The header has the rate twice, which shows a damaged one.
    let agrees = rate > 0 && header.fmt.byte_rate as usize == rate * frame;
    let format = Format::new(kind, size, false).filter(|_| agrees).ok_or_else(damaged)?;
    let start = header.data_offset as usize;
    let end = start.saturating_add(header.data_length as usize);
    let samples = start..if header.length_is_unknown() { bytes.len() } else { end };
    if samples.is_empty() {
        return Err(FileError::new(file, "the WAV file declares no samples"));
    }
    let headings = series::given_headings(channels, file, options)?.unwrap_or_else(|| {
        (1..=channels).map(|channel| series::named(&channel.to_string(), "")).collect()
    });
    let mut recording = Recording::default();
    recording.note(match kind {
        Kind::Float => "a WAV file has no calibration; `scale` gives it",
        _ => "a WAV file has no calibration, and its full scale is taken as 1; `scale` gives it",
    });
    let (times, highest) = ((0.0, 1.0 / rate as f64), 1.0 - 1.0 / full_scale);
    for (channel, heading) in headings.into_iter().enumerate() {
        let stored = Numbers::field(bytes, samples.clone(), frame, channel * size, format);
        let stored = stored.ok_or_else(damaged)?;
        let values: Vec<f64> = stored.iter().map(|sample| (sample - zero) / full_scale).collect();
        let clipped = values.iter().filter(|&&value| value >= highest || value <= -1.0).count();
        if kind != Kind::Float && clipped > 1 {
            let number = channel + 1;
            recording.note(format!(
                "warning: channel {number} may be clipped: {clipped} samples are at full scale"
            ));
        }
        series::add_signal(&mut recording, heading, values, times, file, options)?;
    }
    Ok(recording)
}
