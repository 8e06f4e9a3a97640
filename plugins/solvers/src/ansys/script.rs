//! The APDL that frfit puts around the user's deck, and the files that it writes.

use std::path::Path;

use frfit_core::Complex64;
use frfit_formats::fortran_numbers;

use crate::nodal::{Displacements, LoadCase, LoadCases};
use crate::process;

pub(super) const JOB: &str = "job";
pub(super) const INPUT: &str = "frfit.inp";
/// The name of the deck's copy, without `.inp`.
pub(super) const MODEL: &str = "frfit_model";
const FORCES: [&str; 6] = ["FX", "FY", "FZ", "MX", "MY", "MZ"];
const MOTIONS: [&str; 6] = ["U,X", "U,Y", "U,Z", "ROT,X", "ROT,Y", "ROT,Z"];

/// One solve's input.
pub(super) struct Script<'a> {
    pub(super) parameters: Vec<(&'a str, f64)>,
    /// The number of modes, for mode superposition.
    pub(super) modes: Option<usize>,
    /// Each damping command with its value.
    pub(super) damping: Vec<(&'a str, f64)>,
    pub(super) load_cases: &'a LoadCases,
}

fn result_name(case: usize, response: usize) -> String {
    format!("frfit_{}_{}", case + 1, response + 1)
}

impl Script<'_> {
    pub(super) fn text(&self) -> String {
        let mut text: String =
            self.parameters.iter().map(|(name, value)| format!("{name}={value:.16E}\n")).collect();
        text += &format!("/INPUT,{MODEL},inp\nFINISH\nALLSEL,ALL\n");
        if let Some(modes) = self.modes {
            text += &format!(
                "/SOLU\nANTYPE,MODAL\nMODOPT,LANB,{modes}\nMXPAND,{modes}\nSOLVE\nFINISH\n"
            );
        }
        for (position, case) in self.load_cases.cases.iter().enumerate() {
            text += &self.solution(position, case);
            text += &self.export(position, case);
        }
        // Without these two, a sound run ends with exit code 8.
        text + "FINISH\n/EXIT,NOSAVE\n"
    }

    fn solution(&self, position: usize, case: &LoadCase) -> String {
        let list = format!("FRFIT_HZ{}", position + 1);
        let mut text = format!("*DIM,{list},ARRAY,{}\n", case.frequencies.len());
        text.extend(
            case.frequencies
                .iter()
                .zip(1..)
                .map(|(hz, line)| format!("{list}({line})={hz:.16E}\n")),
        );
        // The method is stated, or an approximate sweep may be chosen; without KBC the force ramps
        // up.
        let method = if self.modes.is_some() { "MSUP\nLVSCALE,0" } else { "FULL" };
        text += &format!(
            "/SOLU\nANTYPE,HARMIC,NEW\nHROPT,{method}\nHROUT,ON,OFF\nKBC,1\nHARFRQ,,,,,%{list}%\n"
        );
        text.extend(
            self.damping.iter().map(|(command, value)| format!("{command},{value:.16E}\n")),
        );
        text + &format!(
            "FDELE,ALL,ALL\nF,{},{},1,0\nOUTRES,NSOL,ALL\nSOLVE\nFINISH\n",
            case.force.node,
            FORCES[case.force.direction.axis()]
        )
    }

    fn export(&self, position: usize, case: &LoadCase) -> String {
        let mut text = format!(
            "/POST26\nRESET\nFILE,{JOB},{}\n",
            if self.modes.is_some() { "rfrq" } else { "rst" }
        );
        for (response, point) in case.responses.values().enumerate() {
            // New arrays hold zeros, so that a value that is not written cannot pass for a result.
            let (name, variable) = (result_name(position, response), response + 2);
            let [hz, re, im] = ["F", "R", "I"].map(|part| format!("{}{part}", name.to_uppercase()));
            if response == 0 {
                text += &format!("NUMVAR,{}\n", case.responses.len().max(9) + 1);
            }
            text.extend(
                [&hz, &re, &im]
                    .map(|array| format!("*DIM,{array},ARRAY,{}\n", case.frequencies.len())),
            );
            text += &format!(
                "NSOL,{variable},{},{}\nSTORE,MERGE\nVGET,{hz}(1),1\nVGET,{re}(1),{variable},,0\nVGET,{im}(1),{variable},,1\n\
                 *CFOPEN,{name},txt\n*VWRITE,{hz}(1),{re}(1),{im}(1)\n(3(1X,E24.16))\n*CFCLOS\n",
                point.node,
                MOTIONS[point.direction.axis()]
            );
        }
        text + "FINISH\n"
    }
}

/// The rows that a run wrote in `folder`. One that cannot be read is left out, and so is missed.
pub(super) fn displacements(folder: &Path, load_cases: &LoadCases) -> Displacements {
    let mut found = Displacements::default();
    for (position, case) in load_cases.cases.iter().enumerate() {
        for (response, label) in case.responses.keys().enumerate() {
            for line in
                process::read(folder, &format!("{}.txt", result_name(position, response))).lines()
            {
                if let Ok([hz, re, im]) =
                    fortran_numbers(line).collect::<Result<Vec<_>, _>>().as_deref()
                {
                    found.add(case, label, *hz, Complex64::new(*re, *im));
                }
            }
        }
    }
    found
}
