//! The played server's sockets. It reads what comes and writes what it is told, and knows nothing of tRPC.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt, TryStreamExt};
use http_body_util::{BodyExt, Empty, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncWriteExt, BufWriter};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::error::ProtocolError;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::frame::Frame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Data, OpCode};
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::client::judge::Request;
use crate::limits::MAX_REPLY_BYTES;

/// For one case. The largest sends 130 calls.
const MAX_CONNECTIONS: usize = 1000;
const QUEUED_INPUTS: usize = 16;
/// Long enough for a client to read each piece on its own.
const PAUSE_BETWEEN_PIECES: Duration = Duration::from_millis(1);

/// Why hyper or tungstenite could not read what the client sent.
type ParseError = Box<dyn std::error::Error + Send + Sync>;

/// What happens on a connection, which is known by its number.
#[derive(Debug)]
pub enum Input {
    Request(Box<Request>, mpsc::UnboundedSender<Output>),
    Text(String),
    Binary,
    Unreadable(ParseError),
    Closed,
}

#[derive(Clone, Debug)]
pub enum Output {
    Head {
        status: u16,
        content_type: String,
        length: Length,
    },
    Upgrade,
    /// Part of a body, or a whole socket message.
    Text(String),
    PingFrame,
    /// Ends the body, or closes the socket with a close frame.
    Close,
    /// Closes the socket with this code.
    CloseWith(u16),
    Cut,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    Known(usize),
    Chunked,
    UntilClose,
}

type Inputs = mpsc::Sender<(usize, Input)>;
type Outputs = mpsc::UnboundedReceiver<Output>;

/// Dropping it cuts every connection.
pub struct Network {
    pub address: SocketAddr,
    pub inputs: mpsc::Receiver<(usize, Input)>,
    _tasks: JoinSet<()>,
}

impl Network {
    /// Texts are written in pieces of `piece` bytes.
    pub async fn listen(piece: usize) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let (address, (sender, inputs)) = (listener.local_addr()?, mpsc::channel(QUEUED_INPUTS));
        let mut tasks = JoinSet::new();
        tasks.spawn(async move {
            let mut connections = JoinSet::new();
            for number in 1..=MAX_CONNECTIONS {
                let Ok((stream, _)) = listener.accept().await else { continue };
                connections.spawn(Connection { number, inputs: sender.clone(), piece }.serve(stream));
            }
            connections.join_all().await;
        });
        Ok(Self { address, inputs, _tasks: tasks })
    }
}

struct Connection {
    number: usize,
    inputs: Inputs,
    piece: usize,
}

impl Connection {
    async fn tell(&self, input: Input) {
        self.inputs.send((self.number, input)).await.ok();
    }

    /// One request for each connection, so that no client has a reason to send one again.
    async fn serve(self, mut stream: TcpStream) {
        stream.set_nodelay(true).ok();
        let request = match read_request(&mut stream).await {
            Some(Ok(request)) => request,
            Some(Err(cause)) => return self.tell(Input::Unreadable(cause)).await,
            None => return,
        };
        let acceptance = acceptance(&request);
        let (sender, mut outputs) = mpsc::unbounded_channel();
        self.tell(Input::Request(request.into(), sender)).await;
        if let Ok(true) = self.respond(&mut stream, &mut outputs, &acceptance).await {
            let config =
                WebSocketConfig::default().max_message_size(Some(MAX_REPLY_BYTES)).read_buffer_size(4096);
            let socket = WebSocketStream::from_raw_socket(stream, Role::Server, Some(config)).await;
            match self.converse(socket, &mut outputs).await {
                Ok(())
                | Err(Error::Protocol(
                    ProtocolError::ResetWithoutClosingHandshake | ProtocolError::SendAfterClosing,
                )) => {}
                Err(error @ (Error::Protocol(_) | Error::Utf8(_) | Error::Capacity(_))) => {
                    self.tell(Input::Unreadable(error.into())).await;
                }
                Err(_) => {}
            }
        } else {
            drop(stream);
        }
        self.tell(Input::Closed).await;
    }

    /// Says whether the connection has become a socket.
    async fn respond(
        &self,
        stream: &mut TcpStream,
        outputs: &mut Outputs,
        acceptance: &str,
    ) -> io::Result<bool> {
        let (mut reader, writer) = stream.split();
        let (mut writer, mut is_chunked, mut nowhere) = (BufWriter::new(writer), false, tokio::io::sink());
        loop {
            if outputs.is_empty() {
                writer.flush().await?;
            }
            let output = tokio::select! {
                biased;
                output = outputs.recv() => output,
                _ = tokio::io::copy(&mut reader, &mut nowhere) => return Ok(false),
            };
            match output {
                Some(Output::Head { status, content_type, length }) => {
                    is_chunked = length == Length::Chunked;
                    writer.write_all(head(status, &content_type, length).as_bytes()).await?;
                }
                Some(Output::Upgrade) => {
                    writer.write_all(acceptance.as_bytes()).await?;
                    return writer.flush().await.map(|()| true);
                }
                Some(Output::Text(text)) => {
                    for piece in text.as_bytes().chunks(self.piece) {
                        let (before, after) = if is_chunked {
                            (format!("{:x}\r\n", piece.len()), "\r\n")
                        } else {
                            Default::default()
                        };
                        writer.write_all(&[before.as_bytes(), piece, after.as_bytes()].concat()).await?;
                        if self.piece < text.len() {
                            writer.flush().await?;
                            tokio::time::sleep(PAUSE_BETWEEN_PIECES).await;
                        }
                    }
                }
                Some(Output::PingFrame) => {}
                Some(Output::Close) if is_chunked => {
                    writer.write_all(b"0\r\n\r\n").await?;
                    return writer.shutdown().await.map(|()| false);
                }
                Some(Output::Close | Output::CloseWith(_) | Output::Cut) | None => {
                    return writer.shutdown().await.map(|()| false);
                }
            }
        }
    }

    async fn converse(
        &self,
        mut socket: WebSocketStream<TcpStream>,
        outputs: &mut Outputs,
    ) -> Result<(), Error> {
        loop {
            if outputs.is_empty() {
                socket.flush().await?;
            }
            tokio::select! {
                biased;
                output = outputs.recv() => match output {
                    Some(Output::Text(text)) => self.send_text(&mut socket, text).await?,
                    Some(Output::PingFrame) => socket.feed(Message::Ping(Bytes::new())).await?,
                    Some(Output::Close) => socket.close(close_frame(CloseCode::Normal)).await?,
                    Some(Output::CloseWith(code)) => socket.close(close_frame(code.into())).await?,
                    Some(_) => return socket.flush().await,
                    // The case is over. The client may still close the socket itself.
                    None => return socket.try_for_each(async |_| Ok(())).await,
                },
                message = socket.next() => match message.transpose()? {
                    Some(Message::Text(text)) => self.tell(Input::Text(text.as_str().into())).await,
                    Some(Message::Binary(_)) => self.tell(Input::Binary).await,
                    Some(Message::Close(_)) | None => return socket.flush().await,
                    Some(_) => {}
                },
            }
        }
    }

    async fn send_text(&self, socket: &mut WebSocketStream<TcpStream>, text: String) -> Result<(), Error> {
        if text.len() <= self.piece {
            return socket.feed(Message::text(text)).await;
        }
        let last = text.len().div_ceil(self.piece) - 1;
        for (at, piece) in text.as_bytes().chunks(self.piece).enumerate() {
            let opcode = OpCode::Data(if at == 0 { Data::Text } else { Data::Continue });
            socket.send(Message::Frame(Frame::message(piece.to_vec(), opcode, at == last))).await?;
            tokio::time::sleep(PAUSE_BETWEEN_PIECES).await;
        }
        Ok(())
    }
}

fn close_frame(code: CloseCode) -> Option<CloseFrame> {
    Some(CloseFrame { code, reason: "".into() })
}

/// The reply that accepts this request as a socket. Like the official server, it takes the first subprotocol.
fn acceptance(request: &Request) -> String {
    let accept = derive_accept_key(request.header("sec-websocket-key").unwrap_or_default().as_bytes());
    let offered = request.header("sec-websocket-protocol");
    let protocol = offered.as_ref().and_then(|list| list.split(',').next());
    format!(
        "HTTP/1.1 101 Switching Protocols\r\nupgrade: websocket\r\nconnection: Upgrade\r\n\
         sec-websocket-accept: {accept}\r\n{}\r\n",
        protocol.map(|name| format!("sec-websocket-protocol: {name}\r\n")).unwrap_or_default()
    )
}

fn head(status: u16, content_type: &str, length: Length) -> String {
    let reason =
        hyper::StatusCode::from_u16(status).ok().and_then(|it| it.canonical_reason()).unwrap_or("Other");
    let length = match length {
        Length::Known(bytes) if status != 204 => format!("content-length: {bytes}\r\n"),
        Length::Chunked => "transfer-encoding: chunked\r\n".into(),
        _ => String::new(),
    };
    format!("HTTP/1.1 {status} {reason}\r\ncontent-type: {content_type}\r\n{length}connection: close\r\n\r\n")
}

/// hyper only parses: the reply is written by hand, since a case may need one that hyper would not send.
/// `None` if the client left before its request was whole.
async fn read_request(stream: &mut TcpStream) -> Option<Result<Request, ParseError>> {
    let (sender, mut requests) = mpsc::channel(1);
    let service = hyper::service::service_fn(move |request: hyper::Request<Incoming>| {
        let sender = sender.clone();
        async move {
            let (head, body) = request.into_parts();
            let read = match Limited::new(body, MAX_REPLY_BYTES).collect().await {
                Ok(body) => Some(Ok(Request(hyper::Request::from_parts(head, body.to_bytes())))),
                Err(error) => error.is::<LengthLimitError>().then_some(Err(error)),
            };
            sender.send(read).await.ok();
            std::future::pending::<Result<hyper::Response<Empty<Bytes>>, Infallible>>().await
        }
    });
    // With `half_close`, a client that leaves right after its request does not take the request with it.
    let mut builder = hyper::server::conn::http1::Builder::new();
    let parser = builder.half_close(true).serve_connection(TokioIo::new(stream), service);
    tokio::select! {
        biased;
        read = requests.recv() => read.flatten(),
        ended = parser => ended.err().filter(hyper::Error::is_parse).map(|error| Err(error.into())),
    }
}
