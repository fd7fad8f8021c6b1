//! The logins to registries that `docker login` has stored.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use bollard::auth::DockerCredentials;
use serde::Deserialize;

/// The name under which the login to Docker's default registry is stored.
const DEFAULT_SERVER: &str = "https://index.docker.io/v1/";

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Config {
    auths: Option<BTreeMap<String, DockerCredentials>>,
    cred_helpers: Option<BTreeMap<String, String>>,
    creds_store: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct HelpersAnswer {
    username: String,
    secret: String,
}

pub(crate) fn stored_for(repository: &str) -> Result<Option<DockerCredentials>> {
    let chosen = env::var_os("DOCKER_CONFIG").filter(|folder| !folder.is_empty());
    let folder = chosen.map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".docker")));
    let Some(path) = folder.map(|folder| folder.join("config.json")) else { return Ok(None) };
    let unreadable = || format!("cannot read the login in {}", path.display());
    let text = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        text => text.with_context(unreadable)?,
    };
    if text.trim().is_empty() {
        return Ok(None);
    }
    let config: Config = serde_json::from_str(&text).with_context(unreadable)?;
    let server = server_of(repository);
    let login = match config.helper_for(server) {
        Some(helper) => ask(&format!("docker-credential-{helper}"), server)?,
        None => config.written_for(server).with_context(unreadable)?,
    };
    Ok(login.map(|login| DockerCredentials { serveraddress: Some(server.to_owned()), ..login }))
}

fn server_of(repository: &str) -> &str {
    match repository.split_once('/') {
        Some(("docker.io" | "index.docker.io", _)) => DEFAULT_SERVER,
        Some((first, _)) if first.contains(['.', ':']) || first == "localhost" => first,
        _ => DEFAULT_SERVER,
    }
}

/// A server may be stored as a whole URL.
fn host_of(server: &str) -> &str {
    let rest = server.split_once("://").map_or(server, |(_, rest)| rest);
    rest.split_once('/').map_or(rest, |(host, _)| host)
}

impl Config {
    fn helper_for(&self, server: &str) -> Option<&String> {
        let own = self.cred_helpers.as_ref().and_then(|helpers| helpers.get(server));
        own.or(self.creds_store.as_ref()).filter(|helper| !helper.is_empty())
    }

    fn written_for(&self, server: &str) -> Result<Option<DockerCredentials>> {
        let Some(auths) = &self.auths else { return Ok(None) };
        let by_host = || Some(auths.iter().find(|(key, _)| host_of(key) == host_of(server))?.1);
        let Some(mut login) = auths.get(server).or_else(by_host).cloned() else { return Ok(None) };
        if let Some(encoded) = login.auth.take().filter(|encoded| !encoded.is_empty()) {
            let pair = String::from_utf8(BASE64_STANDARD.decode(encoded)?)?;
            let (user, password) = pair.split_once(':').context("it has no password")?;
            (login.username, login.password) = (Some(user.to_owned()), Some(password.to_owned()));
        }
        Ok(Some(login).filter(|login| *login != DockerCredentials::default()))
    }
}

fn ask(helper: &str, server: &str) -> Result<Option<DockerCredentials>> {
    let mut command = Command::new(helper);
    command.arg("get").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {helper}"))?;
    if let Some(mut input) = child.stdin.take() {
        // If it has ended without reading, its status says why.
        let _ = input.write_all(server.as_bytes());
    }
    let output = child.wait_with_output()?;
    if !output.status.success() {
        match String::from_utf8_lossy(&output.stdout).trim() {
            "credentials not found in native keychain" => return Ok(None),
            complaint => bail!("{helper} cannot give the login for {server}: {complaint}"),
        }
    }
    let HelpersAnswer { username, secret } = serde_json::from_slice(&output.stdout)
        .with_context(|| format!("cannot read the answer of {helper}"))?;
    let none = DockerCredentials::default();
    Ok(match username.as_str() {
        _ if secret.is_empty() => None,
        "<token>" => Some(DockerCredentials { identitytoken: Some(secret), ..none }),
        _ => Some(DockerCredentials { username: Some(username), password: Some(secret), ..none }),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn a_login_is_found_only_for_its_own_registry() {
        let auth = BASE64_STANDARD.encode("me:pass:word");
        let auths = json!({"https://host1:5000/v1/": {"auth": auth}, "host2:5000": {}});
        let config: Config = from_value(json!({ "auths": auths })).unwrap();
        let login = |repository| config.written_for(server_of(repository)).unwrap();
        let found = login("host1:5000/icn-harness").unwrap();
        assert_eq!(
            (found.username.unwrap(), found.password.unwrap()),
            ("me".into(), "pass:word".into())
        );
        for other in ["host1:5001/icn-harness", "host2:5000/a", "host1/a", "icn-harness"] {
            assert_eq!(login(other), None, "{other}");
        }
    }

    #[test]
    fn a_registrys_own_helper_comes_before_the_general_one() {
        let helpers = json!({"a:1": "own", "b:1": ""});
        let config: Config =
            from_value(json!({"credsStore": "general", "credHelpers": helpers})).unwrap();
        let helpers = ["a:1", "b:1", "c:1"].map(|server| config.helper_for(server).cloned());
        assert_eq!(helpers, [Some("own".into()), None, Some("general".into())]);
    }
}
