\name{as_shoal}
\alias{as_shoal}
\alias{print.shoal_study}
\title{Make a Study from SAM or FLR Objects}
\description{Neither package is needed. From SAM it carries the data with their weights, timings, fleets and matrices, the
  configuration, and a fit's map and bounds. An FLStock is given SAM's default settings. Whatever cannot be carried gets a
  warning of class \code{shoal_not_carried}.}
\usage{
as_shoal(x, y = NULL, imported = FALSE, folder = tempfile("study"))
\method{print}{shoal_study}(x, ...)
}
\arguments{
  \item{x}{a SAM fit, SAM's data, or an FLStock.}
  \item{y}{SAM's conf, or the FLIndices. With a fit, a conf replaces its own, and the map is then left out.}
  \item{imported}{whether to take an FLStock's numbers and F as they are, for advice.}
  \item{folder}{an empty or new folder to write in.}
  \item{...}{unused.}
}
\value{The path of the study.}
