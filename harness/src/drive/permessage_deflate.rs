//! Compressed WebSocket messages (RFC 7692), which tungstenite does not speak.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BufMut, BytesMut};
use flate2::write::DeflateEncoder;
use flate2::{Compression, Decompress, FlushDecompress, Status};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{Data, OpCode};

use super::wire::Stream;
use crate::trace::{BadUpgrade, TransportError};

/// What Chrome and Safari offer.
pub const OFFER: &str = "permessage-deflate; client_max_window_bits";
const NAME: &str = "permessage-deflate";
/// The end of a flushed block, which a message leaves out.
const BLOCK_END: [u8; 4] = [0, 0, 0xff, 0xff];
const LARGEST_WINDOW_BITS: u8 = 15;
const BUFFER_BYTES: usize = 8192;

pub struct Compressor {
    encoder: DeflateEncoder<Vec<u8>>,
    /// Where the server limits how far back a message may refer, it is compressed in separate pieces.
    piece_size: Option<usize>,
}

impl Compressor {
    /// For the `sec-websocket-extensions` of a request and its answer. `None` if the server chose none.
    pub fn agreed(offer: &str, answer: &str) -> Result<Option<Self>, BadUpgrade> {
        let mut parts = answer.split(';').map(str::trim);
        let was_offered = |word: &str| offer.split([',', ';', '=']).any(|it| it.trim() == word);
        match parts.next() {
            _ if answer.is_empty() => return Ok(None),
            Some(NAME) if was_offered(NAME) => {}
            _ => return Err(BadUpgrade::UnofferedExtension),
        }
        let mut parameters = BTreeMap::new();
        for part in parts {
            let (name, value) = part.split_once('=').unwrap_or((part, ""));
            let bits = value.trim().trim_matches('"').parse::<u8>().ok();
            let bits = bits.filter(|bits| (8..=LARGEST_WINDOW_BITS).contains(bits));
            let is_allowed = match name.trim() {
                "client_no_context_takeover" | "server_no_context_takeover" => value.is_empty(),
                "server_max_window_bits" => bits.is_some(),
                name @ "client_max_window_bits" => bits.is_some() && was_offered(name),
                _ => false,
            };
            if !is_allowed || parameters.insert(name.trim(), bits).is_some() {
                return Err(BadUpgrade::UnofferedExtension);
            }
        }
        let piece_size = match parameters.get("client_max_window_bits") {
            Some(&Some(bits)) if bits < LARGEST_WINDOW_BITS => Some(1 << bits),
            _ => parameters.contains_key("client_no_context_takeover").then_some(usize::MAX),
        };
        Ok(Some(Self { encoder: DeflateEncoder::new(Vec::new(), Compression::fast()), piece_size }))
    }

    pub fn compress(&mut self, message: &[u8]) -> io::Result<Vec<u8>> {
        let mut payload = Vec::new();
        for piece in message.chunks(self.piece_size.unwrap_or(usize::MAX)) {
            self.encoder.write_all(piece)?;
            self.encoder.flush()?;
            payload.append(self.encoder.get_mut());
            if self.piece_size.is_some() {
                self.encoder.reset(Vec::new())?;
            }
        }
        // An empty message is the one byte that starts an empty block.
        payload.resize(payload.len().saturating_sub(BLOCK_END.len()).max(1), 0);
        Ok(payload)
    }
}

/// Passes the server's frames on with their compression undone. Its errors hold a [`TransportError`].
pub struct Decompressed {
    stream: Box<dyn Stream>,
    input: BytesMut,
    output: BytesMut,
    decoder: Decompress,
    is_in_compressed_message: bool,
    allowance: usize,
}

impl Decompressed {
    pub fn new(stream: Box<dyn Stream>, allowance: usize) -> Self {
        let (input, output, decoder) = (BytesMut::new(), BytesMut::new(), Decompress::new(false));
        Self { stream, input, output, decoder, is_in_compressed_message: false, allowance }
    }

    /// Moves one frame from the input to the output. `false` if no whole frame is there yet.
    fn convert_frame(&mut self) -> Result<bool, TransportError> {
        let bad_frame =
            |error: tokio_tungstenite::tungstenite::Error| TransportError::BadFrame(error.to_string());
        let mut cursor = Cursor::new(&self.input[..]);
        let Some((mut header, length)) = FrameHeader::parse(&mut cursor).map_err(bad_frame)? else {
            return Ok(false);
        };
        let (start, length) = (cursor.position() as usize, usize::try_from(length).unwrap_or(usize::MAX));
        if length > self.allowance {
            return Err(TransportError::TooMuch { allowance: self.allowance });
        } else if self.input.len() < start + length {
            return Ok(false);
        }
        let mut payload = self.input.split_to(start + length)[start..].to_vec();
        if matches!(header.opcode, OpCode::Data(Data::Text | Data::Binary)) {
            self.is_in_compressed_message = std::mem::take(&mut header.rsv1);
        }
        if self.is_in_compressed_message && matches!(header.opcode, OpCode::Data(_)) && header.mask.is_none()
        {
            payload.extend(BLOCK_END.iter().filter(|_| header.is_final));
            payload = self.decompress(&payload)?;
        }
        header.format(payload.len() as u64, &mut (&mut self.output).writer()).map_err(bad_frame)?;
        self.output.extend_from_slice(&payload);
        Ok(true)
    }

    fn decompress(&mut self, mut compressed: &[u8]) -> Result<Vec<u8>, TransportError> {
        let mut plain = Vec::with_capacity(compressed.len() * 4 + 64);
        loop {
            let before = self.decoder.total_in();
            let status = self.decoder.decompress_vec(compressed, &mut plain, FlushDecompress::Sync);
            let status = status.map_err(|error| TransportError::BadFrame(format!("{NAME}: {error}")))?;
            compressed.advance((self.decoder.total_in() - before) as usize);
            if plain.len() > self.allowance {
                return Err(TransportError::TooMuch { allowance: self.allowance });
            } else if status == Status::StreamEnd {
                // A server may end a message with a final block, and begin anew with the next one.
                self.decoder.reset(false);
                return Ok(plain);
            } else if plain.len() < plain.capacity() && (compressed.is_empty() || status == Status::BufError)
            {
                return Ok(plain);
            }
            plain.reserve(BUFFER_BYTES);
        }
    }
}

impl AsyncRead for Decompressed {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        while self.output.is_empty() && !self.convert_frame().map_err(io::Error::other)? {
            let mut space = [0; BUFFER_BYTES];
            let mut read = ReadBuf::new(&mut space);
            ready!(Pin::new(&mut self.stream).poll_read(context, &mut read))?;
            if read.filled().is_empty() {
                return Poll::Ready(Ok(()));
            }
            self.input.extend_from_slice(read.filled());
        }
        let size = self.output.len().min(buffer.remaining());
        buffer.put_slice(&self.output.split_to(size));
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Decompressed {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;

    async fn read(frames: &[u8], allowance: usize) -> io::Result<Vec<u8>> {
        let mut plain = Vec::new();
        Decompressed::new(Box::new(Cursor::new(frames.to_vec())), allowance).read_to_end(&mut plain).await?;
        Ok(plain)
    }

    /// The frames are the examples of RFC 7692, section 7.2.3.
    #[tokio::test]
    async fn each_way_to_compress_hello_is_read() {
        let hello = "810548656c6c6f";
        for (frames, plain) in [
            ("c107f248cdc9c90700c105f200110000", hello.repeat(2)),
            ("c10b000500faff48656c6c6f00", hello.into()),
            ("c108f348cdc9c9070000c107f248cdc9c90700", hello.repeat(2)),
            ("c10df24805000000ffffcac9c90700", hello.into()),
            ("4103f248cd89008004c9c90700", "01024865890080036c6c6f".into()),
            (hello, hello.into()),
        ] {
            assert_eq!(
                hex::encode(read(&hex::decode(frames).unwrap(), 100).await.unwrap()),
                plain,
                "{frames}"
            );
        }
    }

    #[tokio::test]
    async fn a_message_refers_to_the_last_one_only_if_the_server_allows_it() {
        let message = b"one message, and then the same message once more".repeat(2);
        for (parameter, is_shorter) in
            [("", true), ("; client_no_context_takeover", false), ("; client_max_window_bits=8", false)]
        {
            let mut compressor = Compressor::agreed(OFFER, &format!("{NAME}{parameter}")).unwrap().unwrap();
            let payloads = [&message[..], &message, b""].map(|it| compressor.compress(it).unwrap());
            assert_eq!(payloads[1].len() < payloads[0].len(), is_shorter, "{parameter}");
            let frames = payloads.map(|payload| [vec![0xc1, payload.len() as u8], payload].concat()).concat();
            let frame = [&[0x81, message.len() as u8], &message[..]].concat();
            assert_eq!(read(&frames, 1000).await.unwrap(), [&frame[..], &frame, &[0x81, 0]].concat());
        }
    }

    #[tokio::test]
    async fn a_message_expands_only_up_to_the_cap() {
        let payload = Compressor::agreed(OFFER, NAME).unwrap().unwrap().compress(&[0; 1 << 20]).unwrap();
        let frame = [&[0xc1, 126], &(payload.len() as u16).to_be_bytes()[..], &payload].concat();
        let error = read(&frame, 1 << 19).await.unwrap_err().downcast::<TransportError>().unwrap();
        assert_eq!(error, TransportError::TooMuch { allowance: 1 << 19 });
    }

    #[test]
    fn an_answer_that_a_browser_refuses_is_refused() {
        for (offer, answer) in [
            ("", NAME),
            (OFFER, "x-webkit-deflate-frame"),
            (OFFER, OFFER),
            (OFFER, "permessage-deflate; server_max_window_bits=7"),
            (OFFER, "permessage-deflate; level=9"),
            (OFFER, "permessage-deflate, permessage-deflate"),
            (OFFER, "permessage-deflate; server_no_context_takeover; server_no_context_takeover"),
            (NAME, "permessage-deflate; client_max_window_bits=10"),
        ] {
            assert_eq!(
                Compressor::agreed(offer, answer).err(),
                Some(BadUpgrade::UnofferedExtension),
                "{answer}"
            );
        }
    }
}
