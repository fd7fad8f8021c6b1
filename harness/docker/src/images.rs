//! Finding, building and moving images.

use std::path::PathBuf;

use anyhow::{Context, Result};
use bollard::query_parameters::{
    BuildImageOptions, ImportImageOptions, PushImageOptions, TagImageOptions,
};
use bollard::{Docker, body_full};
use futures_util::TryStreamExt;
use serde::Deserialize;

use crate::client::if_present;
use crate::{Client, Labels, archive, login};

/// How many times longer than other calls one may take that carries an image.
const BULK: u32 = 10;

/// An image in a registry.
#[derive(Clone)]
pub struct Pushed {
    /// By digest.
    pub reference: String,
    /// For [`Service::login`](crate::Service::login). It holds a password.
    pub login: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Image {
    id: String,
}

impl Client {
    pub fn has_image(&self, tag: &str) -> Result<bool> {
        Ok(self.image_id(tag)?.is_some())
    }

    /// It begins with `sha256:`.
    pub fn image_id(&self, tag: &str) -> Result<Option<String>> {
        let image = self.tasks.block_on(self.get::<Image>(&format!("/images/{tag}/json"), &[]));
        Ok(if_present(image)?.map(|image| image.id))
    }

    /// `files` are those of the build's context, by their paths in it.
    pub fn build_image(
        &self,
        tag: &str,
        labels: Labels,
        files: &[(PathBuf, Vec<u8>)],
    ) -> Result<()> {
        let options = BuildImageOptions {
            t: Some(tag.to_owned()),
            rm: true,
            forcerm: true,
            labels: Some(labels),
            ..BuildImageOptions::default()
        };
        let (docker, body) = (self.for_bulk(), body_full(archive::of(files, 0o755)?.into()));
        let steps = docker.build_image(options, None, Some(body));
        self.tasks.block_on(steps.try_collect::<Vec<_>>())?;
        Ok(())
    }

    /// As `docker save` does.
    pub fn save_image(&self, tag: &str) -> Result<Vec<u8>> {
        let docker = self.for_bulk();
        let pieces = self.tasks.block_on(docker.export_image(tag).try_collect::<Vec<_>>());
        Ok(pieces.with_context(|| format!("Docker cannot save the image {tag}"))?.concat())
    }

    /// As `docker load` does.
    pub fn load_image(&self, archive: &[u8]) -> Result<()> {
        let options = ImportImageOptions { quiet: true, ..ImportImageOptions::default() };
        let docker = self.for_bulk();
        let steps = docker.import_image(options, body_full(archive.to_vec().into()), None);
        self.tasks
            .block_on(steps.try_collect::<Vec<_>>())
            .context("Docker cannot load an image")?;
        Ok(())
    }

    /// Pushes with the login that `docker login` stored, if any. The image keeps what follows the
    /// colon of `tag`, and the engine then knows it in `repository` too.
    pub fn push_image(&self, tag: &str, repository: &str) -> Result<Pushed> {
        let failure = || format!("Docker cannot push the image to {repository}");
        let credentials = login::stored_for(repository)?;
        let login = credentials.as_ref().map(serde_json::to_string).transpose()?;
        let version = tag.rsplit_once(':').map(|(_, end)| end).filter(|end| !end.contains('/'));
        let version = Some(version.unwrap_or("latest").to_owned());
        let name = TagImageOptions { repo: Some(repository.to_owned()), tag: version.clone() };
        self.tasks.block_on(self.docker.tag_image(tag, Some(name))).with_context(failure)?;
        let options = PushImageOptions { tag: version, ..PushImageOptions::default() };
        let docker = self.for_bulk();
        let steps = docker.push_image(repository, Some(options), credentials);
        let steps = self.tasks.block_on(steps.try_collect::<Vec<_>>()).with_context(failure)?;
        let digest = steps.iter().rev().find_map(|step| digest_in(step.status.as_ref()?));
        let digest = digest.context("the engine gave no digest").with_context(failure)?;
        Ok(Pushed { reference: format!("{repository}@{digest}"), login })
    }

    fn for_bulk(&self) -> Docker {
        self.docker.clone().with_timeout(self.patience.saturating_mul(BULK))
    }
}

/// A push ends with the line `TAG: digest: DIGEST size: BYTES`.
fn digest_in(status: &str) -> Option<&str> {
    status.split_once(": digest: ")?.1.split(' ').next()
}
