from georectify.sampling.backend import Backend

def engines() -> dict[str, Backend]:
    """The engines that this processor can run, by instruction set, the fastest first."""
