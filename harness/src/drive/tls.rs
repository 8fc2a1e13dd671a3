//! Whom to trust over https and wss.

use std::path::Path;
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use crate::text_file;

pub struct Tls {
    http1: TlsConnector,
    http2: TlsConnector,
}

impl Tls {
    pub fn new(ca_cert: Option<&Path>, is_insecure: bool) -> Result<Self, String> {
        #[allow(deprecated, reason = "the alternative, aws-lc, takes minutes more to build")]
        let provider = Arc::new(ring::default_provider());
        let named = ca_cert.map(read_certificates).transpose()?.unwrap_or_default();
        let mut roots = RootCertStore::empty();
        let chains = if is_insecure {
            None
        } else {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            roots.add_parsable_certificates(named.iter().cloned());
            let verifier =
                WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone()).build();
            Some(verifier.map_err(|_| "this system has no root certificates; pass --ca-cert FILE")?)
        };
        let config = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { provider, chains, named }))
            .with_no_client_auth();
        let offering = |protocol: &[u8]| {
            let mut config = config.clone();
            config.alpn_protocols = vec![protocol.to_vec()];
            TlsConnector::from(Arc::new(config))
        };
        Ok(Self { http1: offering(b"http/1.1"), http2: offering(b"h2") })
    }

    pub async fn connect(
        &self,
        host: &str,
        tcp: TcpStream,
        http2: bool,
    ) -> Result<TlsStream<TcpStream>, String> {
        let name = ServerName::try_from(host.to_owned()).map_err(|error| error.to_string())?;
        let connector = if http2 { &self.http2 } else { &self.http1 };
        let stream = connector.connect(name, tcp).await.map_err(|error| {
            let advice = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(Error::InvalidCertificate(_)) => "pass --ca-cert FILE to trust it, or --insecure",
                _ if http2 => "check that the port speaks https and HTTP/2",
                _ => "if the port speaks plain HTTP, use http://",
            };
            format!("the TLS handshake failed ({error}); {advice}")
        })?;
        if http2 && stream.get_ref().1.alpn_protocol() != Some(b"h2") {
            return Err("the server does not offer HTTP/2; leave out --http2".into());
        }
        Ok(stream)
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let text = text_file::read(path).map_err(|cause| format!("--ca-cert: {cause}"))?;
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    let certificates = certificates.ok().filter(|certificates| !certificates.is_empty());
    certificates.ok_or_else(|| format!("--ca-cert: {} holds no PEM certificate", path.display()))
}

#[derive(Debug)]
struct Verifier {
    provider: Arc<CryptoProvider>,
    /// `None` under `--insecure`.
    chains: Option<Arc<WebPkiServerVerifier>>,
    named: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match &self.chains {
            None => Ok(ServerCertVerified::assertion()),
            // `openssl req -x509` marks a self-signed certificate as a CA, which webpki refuses as a leaf.
            Some(_) if self.named.iter().any(|named| named.as_ref() == own.as_ref()) => {
                rustls::client::verify_server_name(&own.try_into()?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            Some(chains) => chains.verify_server_cert(own, intermediates, name, ocsp, now),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signed, &self.provider.signature_verification_algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signed, &self.provider.signature_verification_algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
