"""Turns the text of a kernel into machine code for this processor. The extension calls it."""

import functools

from llvmlite import binding

binding.initialize_native_target()
binding.initialize_native_asmprinter()


@functools.cache
def _processor(level: str) -> dict[str, str]:
    """The host, without the instructions that HAMILTONIAN_SIMD has ruled out."""
    features = binding.get_host_cpu_features()
    if level != "avx512":
        features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    return {"cpu": binding.get_host_cpu_name(), "features": features.flatten()}


def compile(text: str, level: str) -> tuple[int, object]:
    """The address of the function `kernel` in `text`, and what keeps it alive."""
    machine = binding.Target.from_default_triple().create_target_machine(**_processor(level), opt=2, jit=True)
    module = binding.parse_assembly(text, context := binding.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # The printer has vectorised what can be. Only loops within the one over the rows repay more than a tidying.
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = False
    builder = binding.create_pass_builder(machine, tuning)
    if text.count("\nloop") > ("%rows" in text):
        passes = builder.getModulePassManager()
    else:
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
    passes.run(module, builder)
    engine = binding.create_mcjit_compiler(module, machine)
    return engine.get_function_address("kernel"), _Code(engine, context)


class _Code:
    """An engine must end before the context of its module."""

    def __init__(self, engine: binding.ExecutionEngine, context: object) -> None:
        self.engine, self.context = engine, context

    def __del__(self) -> None:
        self.engine.close()
