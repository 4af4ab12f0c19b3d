//! `fetch`, against a server on the loopback interface. No test may leave out `--url`.

mod common;

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;

use common::{Printed, nnue_tools};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer, pem::PemObject};
use snapbox::cmd::Command;
use tempfile::tempdir;

/// The SHA-256 of `abc` starts with these digits.
const HASH: &str = "ba7816bf8f01";
const FILE: &str = "nn-ba7816bf8f01.nnue";

/// Serves [`FILE`] in a different way from each folder, until the test process ends.
fn serve() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut stalled = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let path = request[0].split(' ').nth(1).unwrap();
            let folder = path.strip_suffix(FILE).unwrap_or("unknown");
            let moved = format!("Location: /good/{FILE}\r\nContent-Length: 0");
            let (status, headers, body) = match folder {
                "/good/" => ("200 OK", "Content-Length: 3", "abc"),
                "/moved/" => ("302 Found", moved.as_str(), ""),
                "/portal/" => ("200 OK", "Content-Length: 6", "<html>"),
                "/cut/" | "/stalled/" => ("200 OK", "Content-Length: 3", "ab"),
                "/huge/" => ("200 OK", "Content-Length: 99000000000", "abc"),
                _ => ("404 Not Found", "Content-Length: 0", ""),
            };
            let response =
                format!("HTTP/1.1 {status}\r\nConnection: close\r\n{headers}\r\n\r\n{body}");
            stream.write_all(response.as_bytes()).unwrap();
            if folder == "/stalled/" {
                stalled.push(stream);
            }
        }
    });
    url
}

fn fetch(cache: &Path, name: &str, url: &str) -> Command {
    let command = nnue_tools()
        .env("NNUE_NETS", cache)
        .env_remove("SSL_CERT_FILE")
        .env("NO_PROXY", "127.0.0.1");
    command.args(["fetch", name, "--url", url])
}

#[test]
fn a_net_is_downloaded_once() {
    let (server, home) = (serve(), tempdir().unwrap());
    let cache = home.path().join("new/nets");
    let first = fetch(&cache, HASH, &format!("{server}/moved/"))
        .assert()
        .success();
    assert_eq!(first.out().trim_end(), cache.join(FILE).to_str().unwrap());
    assert_eq!(fs::read(cache.join(FILE)).unwrap(), b"abc");

    let again = fetch(&cache, FILE, &format!("{server}/missing"))
        .assert()
        .success();
    assert_eq!((again.out(), again.err()), (first.out(), String::new()));
}

#[test]
fn a_damaged_copy_is_replaced_from_the_next_server() {
    let (server, cache) = (serve(), tempdir().unwrap());
    fs::write(cache.path().join(FILE), "abd").unwrap();
    let command = fetch(cache.path(), HASH, &format!("{server}/cut"));
    let fetched = command
        .args(["--url", &format!("{server}/good/{FILE}")])
        .assert();
    fetched
        .success()
        .says(&["does not match its hash", "broke off"]);
    assert_eq!(fs::read(cache.path().join(FILE)).unwrap(), b"abc");
}

#[test]
fn a_failed_download_leaves_nothing() {
    let (server, cache) = (serve(), tempdir().unwrap());
    for (folder, cause) in [
        ("missing", "404"),
        ("portal", "not ba7816bf8f01"),
        ("cut", "broke off after 2 bytes"),
        ("huge", "over the limit"),
        ("stalled", "timeout"),
    ] {
        let command = fetch(cache.path(), HASH, &format!("{server}/{folder}"));
        let seconds = if folder == "stalled" { "1" } else { "60" };
        let failed = command.args(["--timeout", seconds]).assert().code(1);
        failed.stdout_eq("").says(&[cause, FILE]);
        assert_eq!(fs::read_dir(cache.path()).unwrap().count(), 0);
    }
}

#[test]
fn names_stand_for_hashes() {
    let (server, cache) = (serve(), tempdir().unwrap());
    let known = fetch(cache.path(), "sf17-small", &server).assert().code(1);
    known.says(&["/nn-37f18f62d772.nnue"]);
    let unknown = fetch(cache.path(), "sf99", &server).assert().code(1);
    unknown.says(&["`sf99`", "sf17, sf17-small, sf17.1"]);

    fs::write(cache.path().join("nn-82215d0fd0df.nnue"), "").unwrap();
    let list = fetch(cache.path(), "--list", &server)
        .assert()
        .success()
        .out();
    assert!(list.starts_with("sf12          nn-82215d0fd0df.nnue  cached\n"));
    for line in [
        "sf13          nn-62ef826d1a6d.nnue",
        "sf14          nn-26abeed38351.nnue  (the development net just after 14)",
        "sf14-release  nn-3475407dc199.nnue",
        "sf16.1        nn-b1a57edbea57.nnue",
        "sf16.1-small  nn-baff1ede1f90.nnue",
        "sf17          nn-1111cefa1111.nnue",
    ] {
        assert!(list.lines().any(|listed| listed == line), "{line}");
    }
    let names: Vec<_> = list
        .lines()
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert!(
        names.is_sorted_by(|one, next| one < next),
        "a name is listed twice"
    );
    for release in nnue_core::architecture::ReleasedNet::ALL {
        assert!(names.contains(&release.name()), "{}", release.name());
    }
}

/// Gives each connection to `answer`, until the test process ends. Returns the address.
fn listen(answer: impl Fn(TcpStream) -> io::Result<()> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        listener
            .incoming()
            .for_each(|stream| _ = stream.and_then(&answer));
    });
    address
}

fn send_net(mut stream: impl Read + Write) -> io::Result<()> {
    let request = BufReader::new(&mut stream).lines().map_while(Result::ok);
    request.take_while(|line| !line.is_empty()).for_each(drop);
    stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nabc")?;
    stream.flush()
}

#[test]
fn a_proxy_is_used_and_never_gone_round() {
    // It sends the net itself, and the server has none at this URL.
    let proxy = listen(|mut stream| {
        let mut greeting = [0; 2];
        stream.read_exact(&mut greeting)?;
        stream.read_exact(&mut vec![0; greeting[1].into()])?;
        stream.write_all(&[5, 0])?;
        stream.read_exact(&mut [0; 10])?;
        stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
        send_net(stream)
    });
    let server = serve();
    let through = |proxy: &str, folder: &str| {
        let cache = tempdir().unwrap();
        let mut command = fetch(cache.path(), HASH, &format!("{server}/{folder}"));
        for name in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"] {
            command = command.env_remove(name).env_remove(name.to_lowercase());
        }
        command.env("ALL_PROXY", proxy).assert()
    };
    for scheme in ["socks5", "socks5h"] {
        through(&format!("{scheme}://{proxy}"), "missing").success();
    }
    through("", "good").success();
    through(&format!("socks6://{proxy}"), "good")
        .code(1)
        .says(&["ALL_PROXY"]);
}

#[test]
fn ssl_cert_file_says_whom_to_trust() {
    // Self-signed for 127.0.0.1, with the Ed25519 key whose bytes are all 7.
    let certificate = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/loopback.pem");
    let key = [
        &b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20"[..],
        &[7; 32],
    ]
    .concat();
    #[expect(deprecated, reason = "it is the provider that `fetch` is built with")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(
            vec![CertificateDer::from_pem_file(&certificate).unwrap()],
            PrivatePkcs8KeyDer::from(key).into(),
        );
    let config = Arc::new(config.unwrap());
    let server = listen(move |stream| {
        let connection = rustls::ServerConnection::new(Arc::clone(&config)).unwrap();
        send_net(rustls::StreamOwned::new(connection, stream))
    });
    let cache = tempdir().unwrap();
    let command = || fetch(cache.path(), HASH, &format!("https://{server}"));
    let trusting = |file: &Path| command().env("SSL_CERT_FILE", file).assert();
    command().assert().code(1).says(&["certificate"]);
    let other = cache.path().join("other.pem");
    trusting(&other)
        .code(1)
        .says(&["SSL_CERT_FILE", "other.pem"]);
    fs::write(&other, "text").unwrap();
    trusting(&other).code(1).says(&["no certificate"]);
    trusting(&certificate).success();
    assert_eq!(fs::read(cache.path().join(FILE)).unwrap(), b"abc");
}
