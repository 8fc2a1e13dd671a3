//! Undoes a reply's `content-encoding` as it arrives, up to a cap.

use std::io::{self, Write};
use std::sync::mpsc;

use bytes::Bytes;

use crate::trace::TransportError;

pub const ACCEPTED: &str = "gzip, deflate, br";

pub struct Inflater {
    decoder: Box<dyn Write + Send>,
    output: mpsc::Receiver<Vec<u8>>,
}

impl Inflater {
    /// `None` for a body that is not compressed.
    pub fn new(encoding: &str, allowance: usize) -> Result<Option<Self>, TransportError> {
        let (sender, output) = mpsc::channel();
        let sink = Capped { sender, allowance, written: 0 };
        let decoder: Box<dyn Write + Send> = match encoding.trim().to_lowercase().as_str() {
            "" | "identity" => return Ok(None),
            "gzip" | "x-gzip" => Box::new(flate2::write::MultiGzDecoder::new(sink)),
            "deflate" => Box::new(AnyDeflate { sink: Some(sink), decoder: Box::new(io::sink()) }),
            "br" => Box::new(brotli_decompressor::DecompressorWriter::new(sink, 8192)),
            other => return Err(TransportError::UnknownEncoding(other.into())),
        };
        Ok(Some(Self { decoder, output }))
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Result<Bytes, TransportError> {
        let written = self.decoder.write_all(bytes).and_then(|()| self.decoder.flush());
        written.map_err(|error| {
            error.downcast().unwrap_or_else(|error| TransportError::BadCompression(error.to_string()))
        })?;
        Ok(self.output.try_iter().flatten().collect())
    }
}

/// `deflate` names the zlib format, but some servers leave out its header, and `fetch` reads both.
struct AnyDeflate {
    /// Held until the first byte shows the format.
    sink: Option<Capped>,
    decoder: Box<dyn Write + Send>,
}

impl Write for AnyDeflate {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const ZLIB_METHOD: u8 = 8;
        if let Some(sink) = self.sink.take_if(|_| !bytes.is_empty()) {
            self.decoder = match bytes[0] & 0x0f {
                ZLIB_METHOD => Box::new(flate2::write::ZlibDecoder::new(sink)),
                _ => Box::new(flate2::write::DeflateDecoder::new(sink)),
            };
        }
        self.decoder.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.decoder.flush()
    }
}

/// Stops a small body that would expand without end.
struct Capped {
    sender: mpsc::Sender<Vec<u8>>,
    allowance: usize,
    written: usize,
}

impl Write for Capped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len();
        if self.written > self.allowance {
            return Err(io::Error::other(TransportError::TooMuch { allowance: self.allowance }));
        }
        self.sender.send(bytes.to_vec()).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deflate_is_read_with_and_without_its_header() {
        for compressed in ["789ccb48cdc9c90700062c0215", "cb48cdc9c90700"] {
            let mut inflater = Inflater::new("deflate", 100).unwrap().unwrap();
            let pieces =
                hex::decode(compressed).unwrap().into_iter().map(|byte| inflater.feed(&[byte]).unwrap());
            assert_eq!(pieces.flatten().collect::<Vec<u8>>(), b"hello");
        }
    }

    #[test]
    fn a_body_expands_piece_by_piece_up_to_the_cap() {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&vec![b'x'; 3 << 20]).unwrap();
        let compressed = encoder.finish().unwrap();
        let expand = |allowance| {
            let mut inflater = Inflater::new("gzip", allowance).unwrap().unwrap();
            compressed
                .chunks(100)
                .map(|piece| Ok(inflater.feed(piece)?.len()))
                .sum::<Result<usize, TransportError>>()
        };
        assert_eq!(expand(4 << 20), Ok(3 << 20));
        assert_eq!(expand(2 << 20), Err(TransportError::TooMuch { allowance: 2 << 20 }));
    }
}
