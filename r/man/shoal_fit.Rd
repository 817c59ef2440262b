\name{shoal_fit}
\alias{shoal_check}
\alias{shoal_fit}
\alias{shoal_selftest}
\alias{shoal_simulate}
\alias{shoal_retro}
\alias{shoal_diagnose}
\alias{shoal_reference_points}
\alias{shoal_project}
\alias{shoal_mse}
\alias{shoal_compare}
\title{Run shoal on a Study}
\description{Each function runs the command of its name. Progress shows in an interactive session, or as the option
  \code{shoal.progress} says. An interrupt stops the program.}
\usage{
shoal_check(study, ...)
shoal_fit(study, ...)
shoal_selftest(study, replicates = 100, ...)
shoal_simulate(study, replicate = 1, ...)
shoal_retro(study, peels = 5, ...)
shoal_diagnose(study, ...)
shoal_reference_points(study, ...)
shoal_project(study, ...)
shoal_mse(study, ...)
shoal_compare(studies, ...)
}
\arguments{
  \item{study}{a TOML study, a folder of Lowestoft files, a SAM fit, or an earlier result, whose settings then hold too.
    Advice reuses an earlier result's fit unless \code{set} changes the model.}
  \item{studies}{one study with scenarios, or a vector or list of studies. The list's names are those of the runs, for
    studies that were made in R.}
  \item{replicates}{how many data sets to simulate.}
  \item{replicate}{which one to simulate.}
  \item{peels}{how many years to take off.}
  \item{...}{the command's flags, such as \code{seed = 2} or \code{keep_missing = TRUE}. \code{from} may be an earlier
    result. \code{out} keeps the result folder, which is otherwise temporary. \code{set} is a list of settings by key, in
    which a named list is a table, and a matrix is one of SAM's keys. A single value becomes a list where the key needs
    one, and \code{list(x)} always is one.}
}
\value{A result, as from \code{\link{shoal_read}}.}
\section{Conditions}{Bad input is a \code{shoal_input_error}, and any other failure a \code{shoal_run_error}. Both are a
  \code{shoal_error}. Each of shoal's warnings is a \code{shoal_warning}, and also a \code{shoal_not_converged} if the
  main fit did not converge.}
\examples{
study <- "/usr/share/shoal/data/cod-4x5y/sam.toml"
if (file.exists(study)) {
  fit <- shoal_fit(study, set = list(sam.fbar = c(3, 6)))
  plot(shoal_project(study, set = list(projection.catch_options = c(0, 500))))
}
}
