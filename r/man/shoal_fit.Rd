\name{shoal_fit}
\alias{shoal_fit}
\alias{shoal_selftest}
\alias{shoal_retro}
\alias{shoal_project}
\alias{shoal_mse}
\title{Run shoal on a Study}
\description{Each function runs the command of its name. The program is found on the PATH, or at
  \code{getOption("shoal.executable")}.}
\usage{
shoal_fit(study, ...)
shoal_selftest(study, replicates = 100, ...)
shoal_retro(study, peels = 5, ...)
shoal_project(study, ...)
shoal_mse(study, ...)
}
\arguments{
  \item{study}{a TOML study, a folder of Lowestoft files, or the value of \code{\link{shoal_stock}}.}
  \item{replicates}{how many data sets to simulate.}
  \item{peels}{how many years to take off.}
  \item{...}{the command's flags, such as \code{seed = 2} or \code{keep_missing = TRUE}. \code{from} may be an earlier
    result. \code{out} keeps the result folder, which is otherwise temporary. \code{set} is a list of settings by key, in
    which a named list is a table, and \code{list(x)} is an array of one.}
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
