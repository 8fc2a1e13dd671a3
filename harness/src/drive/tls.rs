//! Whom to trust over https and wss.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::tcp::Tcp;
use crate::text_file;
use crate::trace::{TlsAdvice, TransportError};

#[derive(Debug, thiserror::Error)]
pub enum TrustError {
    #[error("--ca-cert: {0}")]
    Unreadable(text_file::FileError),
    #[error("--ca-cert: {} holds no PEM certificate", .0.display())]
    NoCertificate(PathBuf),
    #[error("this system has no root certificates; pass --ca-cert FILE")]
    NoRoots,
    #[error(transparent)]
    Tls(#[from] Error),
}

pub struct Tls {
    http1: TlsConnector,
    http2: TlsConnector,
}

impl Tls {
    pub fn new(ca_cert: Option<&Path>, is_insecure: bool) -> Result<Self, TrustError> {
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
            Some(verifier.map_err(|_| TrustError::NoRoots)?)
        };
        let config = ClientConfig::builder_with_provider(provider.clone())
            .with_safe_default_protocol_versions()?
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

    pub async fn connect(&self, host: &str, tcp: Tcp, http2: bool) -> Result<TlsStream<Tcp>, TransportError> {
        let name = ServerName::try_from(host.to_owned())
            .map_err(|error| TransportError::Unsendable(error.to_string()))?;
        let connector = if http2 { &self.http2 } else { &self.http1 };
        let stream = connector.connect(name, tcp).await.map_err(|error| {
            let advice = match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(Error::InvalidCertificate(_)) => TlsAdvice::Trust,
                _ if http2 => TlsAdvice::CheckHttp2,
                _ => TlsAdvice::CheckScheme,
            };
            TransportError::Tls { cause: error.to_string(), advice }
        })?;
        if http2 && stream.get_ref().1.alpn_protocol() != Some(b"h2") {
            return Err(TransportError::NoHttp2);
        }
        Ok(stream)
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TrustError> {
    let text = text_file::read(path).map_err(TrustError::Unreadable)?;
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    let certificates = certificates.ok().filter(|certificates| !certificates.is_empty());
    certificates.ok_or_else(|| TrustError::NoCertificate(path.into()))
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
