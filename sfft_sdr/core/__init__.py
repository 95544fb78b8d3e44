"""The shared road of every algorithm: requests, captures and bucketization."""
