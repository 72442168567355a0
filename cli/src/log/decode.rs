//! From bytes in any encoding to UTF-8 lines that end in `\n`.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use anyhow::{Result, bail};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

pub const MAX_BYTES: u64 = 512 << 20;
pub const MAX_LINE_BYTES: usize = 64 << 10;
const MAX_LINES: u64 = 20_000_000;
const SNIFF_BYTES: u64 = 64 << 10;
/// How much text a format and its layout are guessed from.
const SAMPLE_BYTES: u64 = 256 << 10;

pub fn too_large() -> String {
    format!(
        "the log is larger than the limit of {} MiB; keep the part around the input's changes",
        MAX_BYTES >> 20
    )
}

fn detect(start: &[u8]) -> Result<&'static Encoding> {
    if start.starts_with(b"\xD0\xCF\x11\xE0") || start.starts_with(b"\x1F\x8B") {
        bail!("this is an old workbook or an archive, not text; export the log as CSV");
    }
    // Digits in UTF-16 have a zero in every second byte.
    let zeros =
        |parity: usize| start.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    Ok(match std::str::from_utf8(start) {
        _ if zeros(1) > start.len() / 4 => UTF_16LE,
        _ if zeros(0) > start.len() / 4 => UTF_16BE,
        Err(error) if error.error_len().is_some() && !has_utf8_character(start) => code_page(start),
        _ => UTF_8,
    })
}

/// Noise from a serial line does not undo the evidence of a well-formed `°` or `µ`.
fn has_utf8_character(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| chunk.valid().contains(['°', 'µ', 'μ']))
}

fn code_page(start: &[u8]) -> &'static Encoding {
    // Lone signs such as ° and µ are too little to guess from, and most code pages agree on them.
    if !start.windows(2).any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii()) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(start, false);
    detector.guess(None, Utf8Detection::Deny)
}

type Decoder<R> = DecodeReaderBytes<Chain<Cursor<Vec<u8>>, R>, Vec<u8>>;

/// Decoded text in which every line, the last included, ends in one `\n`. It enforces the limits.
struct Lines<R> {
    decoder: Decoder<Counted<R>>,
    after_return: bool,
    line: u64,
    line_bytes: usize,
    ended_with_newline: bool,
}

struct Counted<R>(R, u64);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1 += count as u64;
        if self.1 > MAX_BYTES { Err(io::Error::other(too_large())) } else { Ok(count) }
    }
}

impl<R: Read> Lines<R> {
    fn new(source: R, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (mut source, mut start) = (Counted(source, 0), Vec::new());
        source.by_ref().take(SNIFF_BYTES).read_to_end(&mut start)?;
        let encoding = encoding.map_or_else(|| detect(&start), Ok)?;
        let mut builder = DecodeReaderBytesBuilder::new();
        builder.encoding(Some(encoding)).bom_override(true).strip_bom(true);
        let decoder = builder.build(Cursor::new(start).chain(source));
        Ok(Self { decoder, after_return: false, line: 1, line_bytes: 0, ended_with_newline: true })
    }

    /// Rewrites line endings in place, drops NULs and DOS's end mark, and returns the new length.
    fn normalize(&mut self, text: &mut [u8]) -> io::Result<usize> {
        let mut kept = 0;
        for index in 0..text.len() {
            let byte = text[index];
            let continues_ending = self.after_return && byte == b'\n';
            self.after_return = byte == b'\r';
            self.line_bytes += 1;
            if continues_ending {
                self.line_bytes = 0;
            } else if matches!(byte, b'\r' | b'\n') {
                (text[kept], kept) = (b'\n', kept + 1);
                (self.line, self.line_bytes) = (self.line + 1, 0);
            } else if self.line_bytes > MAX_LINE_BYTES {
                let limit = MAX_LINE_BYTES >> 10;
                return Err(io::Error::other(format!(
                    "line {} is longer than the limit of {limit} KiB",
                    self.line
                )));
            } else if !matches!(byte, 0 | 0x1A) {
                (text[kept], kept) = (byte, kept + 1);
            }
        }
        if self.line > MAX_LINES {
            return Err(io::Error::other(format!(
                "the log has more than the limit of {MAX_LINES} lines"
            )));
        }
        if let Some(last) = text[..kept].last() {
            self.ended_with_newline = *last == b'\n';
        }
        Ok(kept)
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let count = self.decoder.read(buffer)?;
            if count == 0 && std::mem::take(&mut self.line_bytes) > 0 {
                buffer[0] = b'\n';
                return Ok(1);
            }
            let kept = self.normalize(&mut buffer[..count])?;
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
        Ok(0)
    }
}

/// A log's text, whose start can be looked at before it is read.
pub struct Text<'a>(Chain<Cursor<Vec<u8>>, Lines<Box<dyn Read + 'a>>>);

impl<'a> Text<'a> {
    pub fn new(source: impl Read + 'a, encoding: Option<&'static Encoding>) -> Result<Self> {
        let (mut lines, mut sample) =
            (Lines::<Box<dyn Read>>::new(Box::new(source), encoding)?, Vec::new());
        lines.by_ref().take(SAMPLE_BYTES).read_to_end(&mut sample)?;
        Ok(Self(Cursor::new(sample).chain(lines)))
    }

    pub fn sample(&self) -> &[u8] {
        self.0.get_ref().0.get_ref()
    }

    pub fn ended_mid_line(&self) -> bool {
        !self.0.get_ref().1.ended_with_newline
    }

    /// Visits each line with its number. A last line with no ending may be cut off, and is left out.
    pub fn for_each_line(self, mut visit: impl FnMut(u64, &str) -> Result<()>) -> Result<()> {
        let (mut reader, mut line) = (BufReader::new(self), Vec::new());
        for number in 1.. {
            line.clear();
            if reader.read_until(b'\n', &mut line)? == 0
                || (reader.fill_buf()?.is_empty() && reader.get_ref().ended_mid_line())
            {
                break;
            }
            visit(number, String::from_utf8_lossy(&line).trim())?;
        }
        Ok(())
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}
