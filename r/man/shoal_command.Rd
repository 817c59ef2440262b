\name{shoal_command}
\alias{shoal_command}
\alias{shoal_doctor}
\alias{shoal_init}
\alias{shoal_merge}
\alias{shoal_report}
\alias{shoal_executable}
\alias{shoal_install}
\title{The shoal Program}
\description{\code{shoal_executable} finds the program: at \code{getOption("shoal.executable")}, or else in this package,
  on the PATH, or where \code{shoal_install} has unpacked it. \code{shoal_command} runs it with any arguments, as for
  \code{submit} and \code{serve}. The others run the command of their name.}
\usage{
shoal_executable()
shoal_install(archive)
shoal_command(...)
shoal_doctor()
shoal_init(model, out, ...)
shoal_merge(folders, out = folders[1], ...)
shoal_report(result, language = "en", out = NULL, force = FALSE)
}
\arguments{
  \item{archive}{shoal's \file{.zip} or \file{.tar.gz} for this computer. It is unpacked under \code{tools::R_user_dir}.}
  \item{...}{the words of a command line, for \code{shoal_command}; otherwise flags.}
  \item{model}{such as \code{"sam"}.}
  \item{out}{the file or folder to write.}
  \item{folders}{that hold the shards.}
  \item{result}{a result, or its folder.}
  \item{language}{\code{"en"} or \code{"fr"}.}
  \item{force}{whether to replace a report in \code{out}.}
}
\value{The path of the program, study or report; the merged result; or the lines that were printed.}
