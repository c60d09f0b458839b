//! The TLS client, from the files that `[platform]` names.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::Arc;

use eracall_unit::terminal::Settings;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

/// For `check-config`: the message names the key, the file and the cause.
pub fn check_tls(settings: &Settings) -> io::Result<()> {
    if settings.tls {
        return connector(settings).map(drop);
    }
    match (&settings.ca_file, &settings.certificate_file) {
        (None, None) => Ok(()),
        _ => Err(io::Error::other(
            "platform.tls is false, so the certificates would not be used: set it to true",
        )),
    }
}

pub(super) fn connector(settings: &Settings) -> io::Result<TlsConnector> {
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .with_root_certificates(roots(settings)?);
    let config = match (&settings.certificate_file, &settings.key_file) {
        (None, None) => builder.with_no_client_auth(),
        (Some(certificate), Some(key)) => {
            let chain = File("certificate_file", certificate).certificates()?;
            let key = File("key_file", key);
            (builder.with_client_auth_cert(chain, key.private_key()?))
                .map_err(|error| key.error(error))?
        }
        _ => {
            return Err(io::Error::other(
                "give both platform.certificate_file and platform.key_file, or neither",
            ));
        }
    };
    Ok(Arc::new(config).into())
}

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but is small and cross-builds"
)]
pub(super) fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

fn roots(settings: &Settings) -> io::Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    if let Some(path) = &settings.ca_file {
        let file = File("ca_file", path);
        for certificate in file.certificates()? {
            roots.add(certificate).map_err(|error| file.error(error))?;
        }
    } else {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    if roots.is_empty() {
        return Err(io::Error::other(
            "the system trusts no certificate authority: set platform.ca_file",
        ));
    }
    Ok(roots)
}

/// A key of `[platform]` and the PEM file that it names.
struct File<'a>(&'static str, &'a Path);

impl File<'_> {
    fn certificates(&self) -> io::Result<Vec<CertificateDer<'static>>> {
        let certificates: Vec<_> = CertificateDer::pem_slice_iter(self.text()?.as_bytes())
            .collect::<Result<_, _>>()
            .map_err(|error| self.error(error))?;
        if certificates.is_empty() {
            return Err(self.error("it holds no certificate in PEM form"));
        }
        Ok(certificates)
    }

    fn private_key(&self) -> io::Result<PrivateKeyDer<'static>> {
        PrivateKeyDer::from_pem_slice(self.text()?.as_bytes()).map_err(|error| match error {
            pem::Error::NoItemsFound => self.error("it holds no unencrypted key in PEM form"),
            error => self.error(error),
        })
    }

    fn text(&self) -> io::Result<String> {
        crate::files::read_text(self.1).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidData => self.error(format!("it is not in PEM form: {error}")),
            _ => self.error(error),
        })
    }

    fn error(&self, cause: impl Display) -> io::Error {
        io::Error::other(format!("platform.{} {}: {cause}", self.0, self.1.display()))
    }
}
