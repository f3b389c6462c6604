"""A small compiler for the few inner loops of the correlation job that numpy cannot make fast.

Such a loop is called a *kernel*. It works on 16 numbers at once, with the processor's vector instructions.

1. A kernel is written as a Python function, in the terms of ``language``, and decorated with ``Kernel``.
2. At its first call, the function runs once without data. Each operation in it writes down an instruction.
3. LLVM turns the instructions into machine code for this processor. The code is kept on the disk.
4. Each call hands the addresses of numpy's arrays to that code.

Machine code checks no index. The Python function that calls a kernel must give it arrays that are large
enough, and ``tests/compiler/test_bounds.py`` runs every kernel between guards to show that it does.

numba is not used here. It takes half a second and 100 MB to load in every process, and it does not promise
vector instructions.
"""
