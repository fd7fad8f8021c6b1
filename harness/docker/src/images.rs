//! Finding and building images.

use std::path::PathBuf;

use anyhow::Result;
use bollard::errors::Error::DockerResponseServerError;
use bollard::query_parameters::BuildImageOptions;
use futures_util::TryStreamExt;

use crate::{Client, Labels};

impl Client {
    pub fn has_image(&self, tag: &str) -> Result<bool> {
        match self.tasks.block_on(self.docker.inspect_image(tag)) {
            Ok(_) => Ok(true),
            Err(DockerResponseServerError { status_code: 404, .. }) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    /// `files` are those of the build's context, by their paths in it.
    pub fn build_image(
        &self,
        tag: &str,
        labels: Labels,
        files: &[(PathBuf, Vec<u8>)],
    ) -> Result<()> {
        let mut archive = tar::Builder::new(Vec::new());
        for (path, contents) in files {
            let mut header = tar::Header::new_gnu();
            header.set_size(contents.len() as u64);
            header.set_mode(0o755);
            archive.append_data(&mut header, path, contents.as_slice())?;
        }
        let options = BuildImageOptions {
            t: Some(tag.to_owned()),
            rm: true,
            forcerm: true,
            labels: Some(labels),
            ..BuildImageOptions::default()
        };
        let body = bollard::body_full(archive.into_inner()?.into());
        let steps = self.docker.build_image(options, None, Some(body));
        self.tasks.block_on(steps.try_collect::<Vec<_>>())?;
        Ok(())
    }
}
