//! `hook --staged`, as the plain hook of real commits. `.ci/pre-commit-demo` does the same under pre-commit.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use crate::support::{Folder, RULES, Ran, command_in, stylesheet};

const PROJECT: &str = "[[check]]\nrules='rules.xsl'\ninput='in/{name}.xml'\noutput='out/{name}.xml'";

/// Runs a shell script in the folder, with this xvouch on the PATH and none of the user's own settings for git.
fn sh(folder: &Folder, script: &str) -> Ran {
    let binaries = Path::new(env!("CARGO_BIN_EXE_xvouch")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).current_dir(folder.path("")).env_clear();
    shell.env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
    for role in ["AUTHOR", "COMMITTER"] {
        shell.env(format!("GIT_{role}_NAME"), "test").env(format!("GIT_{role}_EMAIL"), "test@example.com");
    }
    Ran::of(shell.env("GIT_CONFIG_NOSYSTEM", "1"))
}

/// A repository with the hook, and one right pair committed.
fn repository() -> Folder {
    let folder = Folder::new();
    sh(&folder, "git init --quiet").exits(0);
    folder.write(".git/hooks/pre-commit", "#!/bin/sh\nexec xvouch hook --staged\n");
    fs::set_permissions(folder.path(".git/hooks/pre-commit"), PermissionsExt::from_mode(0o755)).unwrap();
    folder.write("xvouch.toml", PROJECT).write("in/a.xml", "<in>a</in>").write("out/a.xml", "<out>a</out>");
    sh(&folder, "git add --all; git commit -m start").exits(0).says("1 accepted");
    folder
}

#[test]
fn a_bad_commit_is_blocked() {
    let wrong = "echo '<out/>' > out/a.xml";
    for (script, said) in [
        (format!("{wrong}; git add --all; git show HEAD:out/a.xml > out/a.xml; git commit -m x"), "--> out/a.xml"),
        (format!("{wrong}; git commit --all -m x"), "1 rejected"),
        (format!("{wrong}; cd out; git commit -m x a.xml"), "1 rejected"),
        (format!("{wrong}; touch ./-h; git add --all; git commit -m x"), "1 rejected"),
        ("cp in/a.xml in/b.xml; cp out/a.xml out/b.xml; git add in; git commit -m x".into(), "has no output"),
        (
            "cp in/a.xml in/b.xml; cp out/a.xml out/b.xml; git add in; git add -N out; git commit -m x".into(),
            "has no output",
        ),
        ("git rm out/a.xml; touch other; git add other; git commit -m x".into(), "has no output"),
        ("git mv out/a.xml out/b.xml; git commit -m x".into(), "2 errors"),
        ("ln -sf ../in/a.xml out/a.xml; git add --all; git commit -m x".into(), "1 rejected"),
        ("git rm --cached xvouch.toml; git commit -m x".into(), "git's index has no xvouch.toml"),
    ] {
        sh(&repository(), &script).exits(1).says(said);
    }
}

#[test]
fn a_good_commit_goes_through_whatever_is_not_staged() {
    let folder = repository();
    folder.write("in/é \"b\".xml", "<in/>").write("out/é \"b\".xml", "<out/>");
    let script = "git add --all; echo '<x/>' | tee out/a.xml > in/stray.xml; git commit -m x";
    sh(&folder, script).exits(0).says("1 pair: 1 accepted");
    sh(&folder, "touch other; git add other; git commit -m x").exits(0).says("0 pairs");
    // As in CI, where nothing is staged.
    folder.run("hook --staged").exits(0).says("2 accepted");
    sh(&folder, "touch more; git add more; xvouch hook --staged --all").exits(0).says("2 accepted");
    let config = format!("hook --staged --all --format json --config '{}'", folder.path("xvouch.toml").display());
    Ran::of(&mut command_in(&folder.path("in"), &config)).exits(0).says("\"../out/a.xml\"");
    Folder::new().write("xvouch.toml", PROJECT).run("hook --staged").exits(2).says("cannot read git's index");
}

#[test]
fn a_change_to_a_lookup_file_or_an_entity_is_blocked() {
    let looks_up = "<xsl:param name='p' select='\"word.xml\"'/>\
        <xsl:template match='/'><out><xsl:value-of select='document($p)'/></out></xsl:template>";
    let entity = "<!DOCTYPE in [<!ENTITY e SYSTEM '../word.xml'>]><in>&e;</in>";
    for (rules, input, option) in [(stylesheet(looks_up), "<in/>", ""), (RULES.to_owned(), entity, "load-dtd=true")] {
        let folder = repository();
        folder.write("xvouch.toml", format!("{PROJECT}\n{option}")).write("rules.xsl", rules).write("in/a.xml", input);
        sh(&folder, "printf '<w>a</w>' > word.xml; git add --all; git commit -m x").exits(0);
        sh(&folder, "printf '<w>b</w>' > word.xml; git commit --all -m x").exits(1).says("1 rejected");
    }
}

#[test]
fn rules_may_lie_in_a_submodule_or_outside_the_repository() {
    let (folder, elsewhere) = (repository(), Folder::new());
    let beside = Path::new("..").join(elsewhere.path("").file_name().unwrap()).join("rules.xsl");
    fs::remove_file(folder.path("rules.xsl")).unwrap();
    symlink(beside, folder.path("rules.xsl")).unwrap();
    sh(&folder, "git commit --all -m x").exits(0).says("1 accepted");

    folder.write("lib/rules.xsl", RULES).write("xvouch.toml", PROJECT.replace("rules.xsl", "lib/rules.xsl"));
    let add = "git -C lib init; git -C lib add --all; git -C lib commit -m x; git add --all";
    sh(&folder, &format!("{add}; git commit -m x")).exits(0).says("1 accepted");
    folder.write("lib/rules.xsl", RULES.replace("out>", "other>"));
    sh(&folder, &format!("{add}; git -C lib checkout HEAD~; git commit -m x")).exits(1).says("1 rejected");
}

#[test]
fn a_fix_goes_to_the_working_file_unless_that_has_changes_of_its_own() {
    let folder = repository();
    sh(&folder, "echo '<in>b</in>' > in/a.xml; git add in; echo '<draft/>' > out/a.xml").exits(0);
    folder.run("hook --staged --fix").exits(1).says("changes that are not staged");
    assert_eq!(fs::read(folder.path("out/a.xml")).unwrap(), b"<draft/>\n");
    sh(&folder, "git checkout out; xvouch hook --staged --fix").exits(1).says("fixed out/a.xml");
    folder.run("hook --staged --fix").exits(1).says("`git add` it");
    sh(&folder, "git commit --all -m x").exits(0);
}
