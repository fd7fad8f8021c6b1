//! What programs and captures need in order to work at a lab's routers.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result};
use icn_capture::{Post, Source, Tappable};
use icn_topology::{LinkId, RouterId};

use super::LabDriver;
use super::hosts::Hosts;
use crate::layout::router_directory;
use crate::runtime::host::calls;
use crate::runtime::remote::AppSocket;

impl LabDriver {
    /// The lab's directory on this machine.
    pub fn directory(&self) -> &Path {
        &self.lab
    }

    /// The variables by which a program at this router finds it.
    pub fn environment(&self, router: RouterId) -> Result<Vec<(&'static str, OsString)>> {
        let lab = match self.hosts().remote_mut() {
            Some(remote) => remote.directory(self.layout.homes[router])?,
            None => std::path::absolute(&self.lab)?,
        };
        let directory = lab.join(router_directory(router));
        let mut transport = OsString::from("unix://");
        transport.push(directory.join(icn_wire::app::SOCKET));
        let mut all = vec![
            ("NDN_CLIENT_TRANSPORT", transport),
            ("ROUTER", self.layout.names[router].as_str().into()),
        ];
        if self.layout.is_foreign[router] {
            all.push(("ROUTER_DIR", directory.join(icn_agent::OWN_DIRECTORY).into()));
        }
        let names = ["ROUTER_ADDRESS", "ROUTER_ADDRESS6"].into_iter();
        all.extend(
            names
                .zip(self.addresses(router))
                .map(|(name, address)| (name, address.to_string().into())),
        );
        Ok(all)
    }

    /// Says why, if the router's container is gone.
    pub fn ensure_contained(&self, router: RouterId) -> Result<()> {
        self.ask_home(router, calls::EnsureContained { router })
    }

    pub fn connect_as_application(&self, router: RouterId) -> Result<AppSocket> {
        match &*self.hosts() {
            Hosts::Here(host) => AppSocket::direct(&host.router_dir(router)),
            Hosts::Remote(remote) => remote.connect(router),
        }
        .with_context(|| format!("cannot connect to router {}", self.layout.names[router]))
    }
}

impl Tappable for LabDriver {
    fn crosses_hosts(&self, link: LinkId) -> bool {
        self.layout.is_cut(link)
    }

    fn listen(&self, posts: Vec<Post>) -> Result<Box<dyn Source>> {
        match &*self.hosts() {
            Hosts::Here(host) => Ok(Box::new(host.listen(posts)?)),
            Hosts::Remote(remote) => remote.listen(&posts),
        }
    }
}
