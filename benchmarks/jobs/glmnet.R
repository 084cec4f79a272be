# Times glmnet (5.0 or later) for glmnet.py. Each message is a count, then that many doubles.
suppressMessages({ library(glmnet); library(Matrix) })
words <- commandArgs(TRUE)
input <- file("stdin", "rb")
output <- file("/dev/stdout", "wb", raw = TRUE)
take <- function() {
  count <- readBin(input, "double")
  if (!length(count)) quit()
  readBin(input, "double", count)
}
give <- function(values) { writeBin(as.numeric(c(length(values), values)), output); flush(output) }

shape <- take()
starts <- take()
X <- if (!length(starts)) matrix(take(), shape[1]) else {
  rows <- take()
  values <- take()
  sparseMatrix(i = rows, p = starts, x = values, dims = shape, index1 = FALSE)
}
y <- drop(matrix(take(), shape[1]))
if (words[1] == "cox") colnames(y) <- c("time", "status")
options <- list(
  family = words[1], alpha = as.numeric(words[2]), standardize = FALSE, cox.ties = "breslow",
  type.multinomial = words[3], type.logistic = words[4],
  lambda = take(), penalty.factor = take(), weights = take() * shape[1]
)
offset <- take()
if (length(offset)) options$offset <- offset
folds <- take()

path <- function(options) do.call(glmnet, c(list(quote(X), quote(y)), options))
serial <- function(options) do.call(cv.glmnet, c(list(quote(X), quote(y), foldid = folds), options))
forked <- function(options) {
  results <- parallel::mclapply(0:max(folds), mc.cores = as.integer(words[5]), function(k) {
    rows <- folds != k
    options$weights <- options$weights[rows]
    options$offset <- options$offset[rows]
    data <- list(quote(X[rows, ]), quote(if (is.matrix(y)) y[rows, ] else y[rows]))
    fit <- do.call(glmnet, c(data, options))
    if (k) sum(predict(fit, X[!rows, ], newoffset = offset[!rows])) else 0
  })
  for (result in results) if (!is.numeric(result)) stop("a fold failed: ", result)
}

# Load the code that a fit and a prediction need, so that no timed call or fork pays for it.
try(silent = TRUE, suppressWarnings({
  fit <- path(modifyList(options, list(lambda = head(options$lambda, 2))))
  invisible(predict(fit, X[1:2, ], newoffset = offset[1:2]))
}))
give(NULL)

repeat {
  request <- take()
  options$control <- list(thresh = request[2], maxit = 1e8)
  call <- list(path, serial, forked)[[request[1] + 1]]
  start <- Sys.time()
  fit <- try(suppressWarnings(call(options)), silent = TRUE)
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  failed <- inherits(fit, "try-error")
  give(if (failed) utf8ToInt(conditionMessage(attr(fit, "condition"))))
  if (failed) next
  give(seconds)
  if (request[1]) next
  for (beta in if (is.list(fit$beta)) fit$beta else list(fit$beta)) {
    beta <- as(as(beta, "CsparseMatrix"), "generalMatrix")
    give(beta@p); give(beta@i); give(beta@x)
  }
  give(if (is.null(fit$a0)) 0 * fit$lambda else fit$a0)
}
