//! `fetch`, against a server on the loopback interface. No test may leave out `--url`.

mod common;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;

use common::{Printed, nnue_tools};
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
    unknown.says(&["`sf99`", "sf17.1, sf17-small"]);

    fs::write(cache.path().join("nn-82215d0fd0df.nnue"), "").unwrap();
    let list = fetch(cache.path(), "--list", &server)
        .assert()
        .success()
        .out();
    assert!(list.starts_with(
        "sf12        nn-82215d0fd0df.nnue  cached\nsf14        nn-26abeed38351.nnue\n"
    ));
}
